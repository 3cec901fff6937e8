import { programFlags, quoted, valueFlagsOf, type Offer, type Outline } from './outline.js';

// Files and folders are left to readline, which knows about quotes, spaces and tildes.
const ACTIONS = {
  files: 'compopt -o default',
  folders: 'compopt -o dirnames',
  hosts: 'mapfile -t COMPREPLY < <(compgen -A hostname -- "$typed")',
  programs: 'mapfile -t COMPREPLY < <(compgen -c -- "$typed")',
};

const SHARED = `_pathgauge_offer() {
  local word
  for word; do
    if [[ $word == "$typed"* ]]; then COMPREPLY+=("$word"); fi
  done
}

# Given the flags that take a value, sets "place" to one of them, to "-" or to a positional's number.
_pathgauge_place() {
  local word flag='' dashes='' count=1
  for word in "\${words[@]:2:\${#words[@]}-3}"; do
    if [[ $flag ]]; then flag=''
    elif [[ $dashes || $word != -?* ]]; then count=$((count + 1))
    elif [[ $word == -- ]]; then dashes=1
    elif [[ " $* " == *" $word "* ]]; then flag=$word
    fi
  done
  word=\${words[-1]}
  if [[ $flag ]]; then place=$flag
  elif [[ $dashes || $word != -* ]]; then place=$count
  elif [[ $word == --*=* ]]; then place=\${word%%=*}
  else place=-
  fi
}`;

const START = `  local typed=$2 line=$COMP_LINE words=() word place
  COMPREPLY=()
  # Bash also splits at = and :, so what no space parts is joined again.
  for word in "\${COMP_WORDS[@]:0:COMP_CWORD+1}"; do
    if [[ \${#words[@]} == 0 || $line == [[:space:]]* ]]; then words+=("$word")
    else words[-1]+=$word
    fi
    line=\${line#*"$word"}
  done`;

function actionOf(offer: Offer): string {
  if (typeof offer === 'string') return ACTIONS[offer];
  return ['_pathgauge_offer', ...offer.map(quoted)].join(' ');
}

function caseOf(outline: Outline): string {
  const { name, flags, positionals, rest } = outline;
  const places: (readonly [pattern: string, offer: Offer])[] = [
    ['-', flags.flatMap(({ names }) => names)],
    ...flags.flatMap(({ names, value }) =>
      value ? [[names.join('|'), value.offer] as const] : [],
    ),
    ...positionals.map(({ offer }, index) => [String(index + 1), offer] as const),
    ...(rest ? [['[1-9]*', rest.offer] as const] : []),
  ];
  return [
    `    ${name})`,
    `      ${['_pathgauge_place', ...valueFlagsOf(outline)].join(' ')}`,
    '      case $place in',
    ...places
      .filter(([, offer]) => offer.length > 0)
      .map(([pattern, offer]) => `        ${pattern}) ${actionOf(offer)} ;;`),
    '      esac ;;',
  ].join('\n');
}

export function script(outlines: readonly Outline[]): string {
  return `# Made by "pathgauge completion bash".

${SHARED}

_pathgauge() {
${START}
  if ((\${#words[@]} < 3)); then
    case $typed in
      -*) ${actionOf(programFlags.flatMap(({ names }) => names))} ;;
      *) ${actionOf(outlines.map(({ name }) => name))} ;;
    esac
    return
  fi
  case \${words[1]} in
${outlines.map(caseOf).join('\n')}
  esac
}

complete -F _pathgauge pathgauge
`;
}
