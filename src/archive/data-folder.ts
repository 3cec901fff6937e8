import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { text } from '../options/kinds.js';
import type { OptionTable } from '../options/table.js';

export const dataOptions = {
  data: {
    kind: text('DIR'),
    help: 'the folder for the archive and other state (default: ~/.local/state/pathgauge)',
  },
  db: {
    kind: text('URL|FILE'),
    help: 'keep the archive in PostgreSQL (postgres://…) or in this SQLite file',
  },
} satisfies OptionTable;

/** The folder given, or the user's own. The XDG specification says to ignore a relative path. */
export function dataFolder(data?: string, env: NodeJS.ProcessEnv = process.env): string {
  if (data !== undefined) return resolve(data);
  const state = env.XDG_STATE_HOME;
  return join(state && isAbsolute(state) ? state : join(homedir(), '.local/state'), 'pathgauge');
}

export const archiveFile = (data?: string): string => join(dataFolder(data), 'archive.sqlite');
