import { usageError } from '../../errors.js';
import { choice, text } from '../../options/kinds.js';
import { exitStatus, type Command } from '../command.js';
import { print, tell } from '../terminal.js';
import { formatOf, readingOptions, withArchive } from './reading.js';

/** A report is worth a longer wait than a page. */
const EFFORT = 10_000_000;

const options = {
  ...readingOptions,
  format: { kind: choice(['text', 'json', 'csv'], 'FORMAT'), help: 'how to print, if not as text' },
  month: { kind: text('MONTH'), help: 'print the availability in 2026-03, this or last instead' },
  timezone: { kind: text('ZONE'), help: 'whose midnight starts the month (default: UTC)' },
  link: { kind: text('NAME'), help: 'only this link' },
  host: { kind: text('NAME'), help: 'only links that touch this host' },
};

const jsonLines = (rows: object[]): string[] => rows.map((row) => `${JSON.stringify(row)}\n`);

export const linksCommand: Command<typeof options> = {
  name: 'links',
  summary: 'show the state of links, or their availability in a month',
  arguments: [{ name: 'MESH', help: 'the mesh file; the same as --mesh', optional: true }],
  options,
  async run([file], values) {
    const { month, timezone, link, host } = values;
    const format = formatOf(values);
    if (file !== undefined && values.mesh !== undefined) {
      throw usageError('Give the mesh file once: as the argument, or with --mesh.');
    }
    if (timezone !== undefined && month === undefined)
      throw usageError('--timezone needs --month.');
    const [links, texts] = await Promise.all([
      import('../../analysis/links/index.js'),
      import('../../analysis/links/text.js'),
    ]);
    const count = await withArchive(
      { ...values, mesh: file ?? values.mesh },
      async (archive, mesh) => {
        if (month === undefined) {
          const states = await links.linkStates(archive, mesh, Date.now(), { link, host });
          const render = { json: jsonLines, csv: links.statesCsv, text: texts.statesText };
          await print(render[format](states));
          return states.length;
        }
        const asked = { link, host, timezone, effort: EFFORT };
        const report = await links.availability(archive, mesh, month, asked);
        const { links: rows, ...period } = report;
        const render = {
          json: () => jsonLines(rows.map((row) => ({ ...row, ...period }))),
          csv: links.availabilityCsv,
          text: texts.availabilityText,
        };
        await print(render[format](report));
        return rows.length;
      },
    );
    if (count > 0) return exitStatus.ok;
    tell(
      host === undefined
        ? 'There are no links: the archive holds no delay or rtt test between two hosts.'
        : 'No link touches that host.',
    );
    return exitStatus.ok;
  },
};
