import type { Archive } from '../../archive/archive.js';
import { dataOptions } from '../../archive/data-folder.js';
import { usageError } from '../../errors.js';
import type { Mesh } from '../../mesh/mesh.js';
import { flag, text } from '../../options/kinds.js';
import type { OptionTable } from '../../options/table.js';

/** For every command that judges an archive. */
export const readingOptions = {
  ...dataOptions,
  mesh: { kind: text('FILE'), help: 'the mesh file, for its settings and the paths it expects' },
  json: { kind: flag(), help: 'print one JSON object per line' },
} satisfies OptionTable;

export const pathFilterOptions = {
  from: { kind: text('NAME'), help: 'only paths that leave this host' },
  to: { kind: text('NAME'), help: 'only paths that end at this host' },
  task: { kind: text('NAME'), help: 'only this task of the mesh' },
} satisfies OptionTable;

export function formatOf<Format extends string>(values: {
  json?: boolean | undefined;
  format?: Format | undefined;
}): Format | 'json' | 'text' {
  const { json, format = json ? 'json' : 'text' } = values;
  if (json && format !== 'json') {
    throw usageError(`--json and --format ${format} contradict each other. Give one of them.`);
  }
  return format;
}

/** Loads the mesh if one is named, opens an archive that exists, and closes it after `read`. */
export async function withArchive<Result>(
  { data, db, mesh: file }: Partial<Record<'data' | 'db' | 'mesh', string | undefined>>,
  read: (archive: Archive, mesh: Mesh | undefined) => Promise<Result>,
): Promise<Result> {
  const mesh =
    file === undefined ? undefined : await (await import('../../mesh/mesh.js')).loadMesh(file);
  const { openArchive } = await import('../../archive/archive.js');
  const archive = await openArchive({ data, db, create: false });
  try {
    return await read(archive, mesh);
  } finally {
    await archive.close();
  }
}
