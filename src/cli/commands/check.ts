import { usageError } from '../../errors.js';
import { flag } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';

const options = {
  json: { kind: flag(), help: 'print the load, or the mistakes, as one line of JSON' },
  schema: { kind: flag(), help: 'print the JSON Schema of mesh files instead' },
};

export const checkCommand: Command<typeof options> = {
  name: 'check',
  summary: 'validate a mesh file and show its load, without contacting any host',
  arguments: [{ name: 'MESH', help: 'the mesh file, in YAML or JSON', optional: true }],
  options,
  async run([file], { json, schema }) {
    if (schema) {
      const { meshSchema } = await import('../../mesh/file/schema.js');
      await print(`${JSON.stringify(meshSchema(), null, 2)}\n`);
      return exitStatus.ok;
    }
    if (file === undefined) throw usageError('check needs a MESH file.');
    const { loadMesh, MeshError } = await import('../../mesh/mesh.js');
    const { describeReport, reportOf } = await import('../../mesh/check.js');
    try {
      const report = reportOf(await loadMesh(file));
      for (const warning of report.warnings) tell(`warning: ${warning}`);
      await print(json ? `${JSON.stringify(report)}\n` : describeReport(report));
      return exitStatus.ok;
    } catch (error) {
      if (json && error instanceof MeshError)
        await print(`${JSON.stringify({ file, ok: false, mistakes: error.mistakes })}\n`);
      throw error;
    }
  },
};
