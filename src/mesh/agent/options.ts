import { dataOptions } from '../../archive/data-folder.js';
import { text } from '../../options/kinds.js';
import type { Option, OptionTable, OptionValues } from '../../options/table.js';
import { serveOptions } from '../../server/options.js';
import { webOptions } from '../../web/options.js';

/** Leaves an option that was not given undefined, so that the mesh file can set it. */
function withoutDefaults<Table extends OptionTable>(table: Table) {
  const entries = Object.entries(table).map(([name, { default: preset, ...option }]) => [
    name,
    typeof preset === 'string' || typeof preset === 'number'
      ? { ...option, help: `${option.help} (default: ${preset})` }
      : option,
  ]);
  return Object.fromEntries(entries) as {
    [Name in keyof Table]: Pick<Table[Name], keyof Option & ('kind' | 'help')>;
  };
}

export const agentOptions = {
  as: { kind: text('NAME'), help: "this host's name in the mesh file (required)" },
  data: dataOptions.data,
  ...withoutDefaults(serveOptions),
  key: { kind: text('FILE'), help: "the mesh's key, in place of the one that the file names" },
  ...webOptions,
  ...withoutDefaults({ webPort: webOptions.webPort }),
} satisfies OptionTable;

export type AgentOptions = OptionValues<typeof agentOptions>;
