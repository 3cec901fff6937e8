import { exitStatus, type Command } from '../command.js';
import { flagOf, manifest, positionalHelpOf, usageOf } from '../program.js';

const GLYPHS: Readonly<Record<string, string>> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '"': '\\(dq',
  '`': '\\(ga',
  '~': '\\(ti',
  '^': '\\(ha',
  '\n': ' ',
};

/** Text that roff neither obeys nor beautifies, so that what is copied from the page can be run. */
function roff(text: string): string {
  return text
    .replace(/[\\\-'"`~^]|[^ -~]/gu, (found) => {
      const code = (found.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
      return GLYPHS[found] ?? `\\[u${code}]`;
    })
    .replace(/^\./, '\\&.');
}

const bold = (text: string): string => `\\fB${roff(text)}\\fR`;
const italic = (text: string): string => `\\fI${roff(text)}\\fR`;
const item = (tag: string, text: string): string => `.TP\n${tag}\n${roff(text)}`;
const sentence = (text: string): string => roff(`${text.charAt(0).toUpperCase()}${text.slice(1)}.`);

const STATUS_MEANINGS: Record<keyof typeof exitStatus, string> = {
  ok: 'Done. A test measured, even at 100% loss or only in part.',
  failed: 'The command failed, or a test could not measure.',
  usage: 'Wrong call; nothing was tried.',
  deferred: 'A host was busy, and the test did not run.',
};

const VALUES = {
  T: 'A duration with its unit: 250us, 10ms, 1.5s, 1h30m.',
  TIME: 'An age, such as 2h, or a time, such as 2026-03-01T14:00Z.',
  RATE: 'Bits per second, with decimal prefixes: 200M, 1.5G.',
  BYTES: 'A size: 1472, 64k, 4MiB.',
  HOST: 'A name or an address, with or without a port: ams.example, 192.0.2.1:8861, [2001:db8::1]:8861.',
};

function overview(commands: readonly Command[]): string[] {
  return commands.flatMap(({ name, summary, group }, index) => [
    ...(group && group !== commands[index - 1]?.group ? [`.SS ${roff(group)}`] : []),
    `.TP 12\n${bold(name)}\n${roff(summary)}`,
  ]);
}

function details({ name, summary, arguments: words = [], options, raw }: Command): string[] {
  const flags = Object.entries(options).map(([key, option]) => {
    const { short, long, description } = flagOf(key, option);
    const names = [short, long].filter((each) => each !== undefined).map(bold);
    const { placeholder } = option.kind;
    return item(names.join(', ') + (placeholder ? ` ${italic(placeholder)}` : ''), description);
  });
  const usage = [name, ...(raw || flags.length > 0 ? ['[options]'] : []), ...words.map(usageOf)];
  return [
    `.SS pathgauge ${roff(usage.join(' '))}`,
    sentence(summary),
    ...(raw ? [`${bold(`pathgauge ${name} -h`)} lists its flags and arguments.`] : []),
    ...words.map((word) => item(italic(word.name), positionalHelpOf(word))),
    ...flags,
  ];
}

/** The page pathgauge(1), in the macros of man(7). It has no date, so that builds are repeatable. */
export function manPage(commands: readonly Command[]): string {
  const statuses = Object.entries(STATUS_MEANINGS).map(([name, meaning]) =>
    item(bold(String(exitStatus[name as keyof typeof exitStatus])), meaning),
  );
  return `.TH PATHGAUGE 1 "" "pathgauge ${roff(manifest.version)}" "User Commands"
.nr HY 0
.ds AD l
.nh
.ad l
.SH NAME
pathgauge \\- ${roff(manifest.description)}
.SH SYNOPSIS
${bold('pathgauge')} ${italic('COMMAND')} [${italic('options')}] [${italic('arguments')}]
.br
${bold('pathgauge')} [${italic('COMMAND')}] ${bold('--help')}
.br
${bold('pathgauge --version')}
.SH DESCRIPTION
pathgauge sends test traffic between hosts and reports what the network did to it.
It runs single tests, or a mesh of them around the clock, whose records it keeps in an archive.
Results go to standard output, and warnings and errors to standard error.
${overview(commands).join('\n')}
.SH VALUES
${Object.entries(VALUES)
  .map(([name, text]) => item(italic(name), text))
  .join('\n')}
.SH COMMANDS
${commands.flatMap(details).join('\n')}
.SH EXIT STATUS
${statuses.join('\n')}
.PP
${bold('nagios')} exits as a plug-in does, and ${bold('ring exec')} with the status of its command.
.SH FILES
${item(italic('~/.local/state/pathgauge'), 'The archive and other state, unless --data names another folder. XDG_STATE_HOME replaces ~/.local/state.')}
.SH EXAMPLES
${item(bold('pathgauge serve'), 'Answer tests on the far host.')}
${item(bold('pathgauge delay ams.example --interval 10ms --json'), 'Measure both directions to it, and print a record for each.')}
${item(bold('pathgauge query --to ams --since 2h --format csv'), "Print two hours of this host's archive.")}
.SH SEE ALSO
The guides in the folder ${italic('docs')} of the package, which for a global install is
${italic('$(npm root --global)/pathgauge')}.
`;
}
