import {
  backslashed,
  programFlags,
  valueFlagsOf,
  type FlagOutline,
  type Offer,
  type Outline,
} from './outline.js';

const ACTIONS = {
  files: '-F',
  folders:
    '-f -a \'(__fish_complete_directories (commandline -ct | string replace -r -- "^--[^=]*=" ""))\'',
  hosts: "-f -a '(__fish_print_hostnames)'",
  programs: "-f -a '(__fish_complete_command)'",
};

const SHARED = `function __pathgauge_in -a name
    set -l words (commandline -opc)
    test "$words[2]" = "$name"
end

# Compares the number of the positional at the cursor. The flags that take a value follow.
function __pathgauge_at -a comparison number
    set -l position 1
    set -l is_value false
    set -l dashes false
    for word in (commandline -opc)[3..]
        if $is_value
            set is_value false
        else if $dashes; or not string match -qr -- '^-.' $word
            set position (math $position + 1)
        else if test "$word" = --
            set dashes true
        else if contains -- $word $argv[3..]
            set is_value true
        end
    end
    not $is_value; and test $position $comparison $number
end`;

const quoted = (text: string): string => `'${text.replace(/['\\]/g, String.raw`\$&`)}'`;

function actionOf(offer: Offer): string {
  if (typeof offer === 'string') return ACTIONS[offer];
  return offer.length > 0 ? `-f -a ${quoted(offer.map(backslashed).join(' '))}` : '-f';
}

function rule(condition: string, words: string): string {
  return `complete -c pathgauge -n ${quoted(condition)} ${words}`;
}

function flagWords({ names, help, value }: FlagOutline): string {
  return [
    ...names.map((name) => (name.startsWith('--') ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`)),
    ...(value ? ['-r', actionOf(value.offer)] : []),
    `-d ${quoted(help)}`,
  ].join(' ');
}

function rulesOf(outline: Outline): string[] {
  const { name, summary, flags, positionals, rest } = outline;
  const inside = `__pathgauge_in ${name}`;
  const at = (test: string, offer: Offer): string[] => {
    const condition = [`${inside}; and __pathgauge_at ${test}`, ...valueFlagsOf(outline)].join(' ');
    return offer.length > 0 ? [rule(condition, actionOf(offer))] : [];
  };
  return [
    '',
    rule('__pathgauge_in', `-a ${name} -d ${quoted(summary)}`),
    ...flags.map((flag) => rule(inside, flagWords(flag))),
    ...positionals.flatMap(({ offer }, index) => at(`-eq ${index + 1}`, offer)),
    ...(rest ? at(`-gt ${positionals.length}`, rest.offer) : []),
  ];
}

export function script(outlines: readonly Outline[]): string {
  return `# Made by "pathgauge completion fish".

${SHARED}

complete -c pathgauge -e
complete -c pathgauge -f
${programFlags.map((flag) => rule('__pathgauge_in', flagWords(flag))).join('\n')}
${outlines.flatMap(rulesOf).join('\n')}
`;
}
