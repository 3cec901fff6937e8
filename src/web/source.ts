import type { Archive } from '../archive/archive.js';
import type { Mesh } from '../mesh/mesh.js';

/** What an agent or a collector knows of one agent just now. */
export interface AgentSighting {
  name: string;
  state: 'ok' | 'failing' | 'quiet' | 'unknown';
  lastSuccess: string | null;
  backlog: number | null;
}

/** What a dashboard shows. It only reads. */
export interface DashboardSource {
  role: 'collector' | 'agent' | 'dashboard';
  /** An agent's name in the mesh. */
  name?: string;
  /** Undefined while the daemon starts. */
  archive: () => Archive | undefined;
  mesh: () => Mesh | undefined;
  /** Without it, the calls that collectors have noted in the archive are judged by their age. */
  agents?: () => readonly AgentSighting[];
  /** The folder of the pages, if not the package's own. */
  pages?: string | undefined;
}
