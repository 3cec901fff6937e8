import { createRequire } from 'node:module';
import { Command as Parser, CommanderError, Option as Flag } from 'commander';
import { isUsageError, messageOf } from '../errors.js';
import { flagName, resolveOptions, type Option } from '../options/table.js';
import { printable } from '../outputs/printable.js';
import { exitStatus, type Command, type Positional } from './command.js';
import { ignoreStreamErrors, tell } from './terminal.js';

export const manifest = createRequire(import.meta.url)('../../package.json') as {
  version: string;
  description: string;
};

/** Runs the command that the words name, and resolves to the exit status. */
export async function runProgram(
  commands: readonly Command[],
  words: readonly string[],
): Promise<number> {
  ignoreStreamErrors();
  let status: number = exitStatus.ok;
  const program = new Parser('pathgauge')
    .description(manifest.description)
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride()
    // With their arguments, the names would leave the summaries no room.
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .showHelpAfterError('Run "pathgauge --help" for the commands.')
    .configureOutput({
      outputError: (text, write) => {
        write(printable(text));
      },
    });
  for (const command of commands) {
    if (command.group) program.commandsGroup(`${command.group}:`);
    const parser = declare(program, command);
    parser.action(async () => {
      status = await command.run(parser.args, resolveOptions(command.options, parser.opts()));
    });
  }
  program.helpCommand('help [command]', "print a command's arguments and options");
  try {
    const raw = commands.find((command) => command.raw && command.name === words[0]);
    if (raw) return await raw.run(words.slice(1), {});
    await program.parseAsync(words, { from: 'user' });
    return status;
  } catch (error) {
    const called = commands.find(({ name }) => name === words[0]);
    const isHelp = error instanceof CommanderError && error.exitCode === 0;
    if (called?.fail && !isHelp) return called.fail(messageOf(error).replace(/^error: /, ''));
    // Commander has printed its message, the help or the version by now.
    if (error instanceof CommanderError)
      return error.exitCode === 0 ? exitStatus.ok : exitStatus.usage;
    tell(`error: ${messageOf(error)}`);
    return isUsageError(error) ? exitStatus.usage : exitStatus.failed;
  }
}

function declare(program: Parser, command: Command): Parser {
  const parser = program
    .command(command.name)
    .description(command.summary)
    .showHelpAfterError(`Run "pathgauge ${command.name} --help" for its options.`);
  for (const positional of command.arguments ?? [])
    parser.argument(usageOf(positional), positionalHelpOf(positional));
  for (const [name, option] of Object.entries(command.options))
    parser.addOption(flagOf(name, option));
  return parser;
}

export function usageOf({ name, optional, variadic }: Positional): string {
  const word = variadic ? `${name}...` : name;
  return optional ? `[${word}]` : `<${word}>`;
}

export function positionalHelpOf({ help, choices }: Positional): string {
  return choices ? `${help} (one of: ${choices.join(', ')})` : help;
}

/** Commander only splits the words. Checks and defaults are the table's, as in the library. */
export function flagOf(name: string, option: Option): Flag {
  const { placeholder, repeatable } = option.kind;
  const negated = placeholder === null && option.default === true;
  const short = option.short === undefined ? '' : `-${option.short}, `;
  const value = placeholder === null ? '' : ` <${placeholder}>`;
  const flag = new Flag(
    `${short}--${negated ? 'no-' : ''}${flagName(name)}${value}`,
    helpOf(option),
  );
  return repeatable
    ? flag.argParser((word, earlier: string[] | undefined) => [...(earlier ?? []), word])
    : flag;
}

function helpOf({ help, kind, default: preset }: Option): string {
  const shownDefault = kind.placeholder === null ? '' : [preset].flat().join(', ');
  const notes = [
    kind.choices && `one of: ${kind.choices.join(', ')}`,
    kind.repeatable && 'repeatable',
    shownDefault && `default: ${shownDefault}`,
  ].filter(Boolean);
  return notes.length > 0 ? `${help} (${notes.join('; ')})` : help;
}
