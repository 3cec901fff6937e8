import {
  backslashed,
  programFlags,
  quoted,
  type FlagOutline,
  type Outline,
  type Value,
} from './outline.js';

const ACTIONS = {
  files: '_files',
  folders: '_path_files -/',
  hosts: '_hosts',
  // After a space, `_arguments` puts no options of its own before the -e.
  programs: ' _command_names -e',
};

/** For the specifications of `_arguments`, in zshcompsys(1). */
const escaped = (text: string): string => text.replace(/[\\[\]:]/g, String.raw`\$&`);

function valueSpec({ name, offer }: Value): string {
  if (typeof offer === 'string') return `:${escaped(name)}:${ACTIONS[offer]}`;
  return `:${escaped(name)}:${offer.length > 0 ? `(${offer.map(backslashed).join(' ')})` : ' '}`;
}

function flagSpecs({ names, help, repeatable, value }: FlagOutline): string[] {
  const times = repeatable ? '*' : `(${names.join(' ')})`;
  return names.map((name) => {
    if (!value) return `${times}${name}[${escaped(help)}]`;
    const joined = name.startsWith('--') ? '=' : '+';
    return `${times}${name}${joined}[${escaped(help)}]${valueSpec(value)}`;
  });
}

function caseOf({ name, flags, positionals, rest }: Outline): string {
  const specs = [
    ...flags.flatMap(flagSpecs),
    ...positionals.map((value, index) => `${index + 1}${valueSpec(value)}`),
    ...(rest ? [`*${valueSpec(rest)}`] : []),
  ];
  const runsProgram = positionals.some(({ offer }) => offer === 'programs');
  const before = runsProgram ? '_pathgauge_program || ' : '';
  return `    (${name}) ${before}${['_arguments -S :', ...specs.map(quoted)].join(' \\\n      ')} ;;`;
}

export function script(outlines: readonly Outline[]): string {
  return `#compdef pathgauge
# Made by "pathgauge completion zsh".

# What follows two dashes is another command line.
_pathgauge_program() {
  local dashes=$words[(i)--]
  ((dashes < CURRENT)) || return 1
  shift $dashes words
  ((CURRENT -= dashes))
  _normal
  return 0
}

_pathgauge() {
  if ((CURRENT == 2)); then
    local -a subcommands=(
${outlines.map(({ name, summary }) => `      ${quoted(`${name}:${summary}`)}`).join('\n')}
    )
    if [[ $PREFIX == -* ]]; then
      _arguments : ${programFlags.flatMap(flagSpecs).map(quoted).join(' ')}
    else
      _describe command subcommands
    fi
    return
  fi
  local curcontext=\${curcontext%:*:*}:pathgauge-$words[2]:
  shift words
  ((CURRENT--))
  case $words[1] in
${outlines.map(caseOf).join('\n')}
    (*) return 1 ;;
  esac
}

# A file in fpath is run as the function's first call. One that is sourced registers it.
if [[ \${funcstack[1]-} == _pathgauge ]]; then
  _pathgauge "$@"
else
  compdef _pathgauge pathgauge
fi
`;
}
