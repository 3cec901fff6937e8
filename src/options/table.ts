import { isUsageError, quote, usageError } from '../errors.js';

/** How one kind of value is read, from text on a command line or a value in a file or program. */
export interface OptionKind<Value, Input = Value | string> {
  /** Stands for the value in help, as in `--interval <T>`; null for a switch. */
  placeholder: string | null;
  /** Given once for each value on a command line. */
  repeatable?: boolean;
  choices?: readonly string[];
  /** Checks what it is given whatever its type, and throws a usage error that names the cause. */
  parse(input: Input): Value;
}

export interface Option<Value = unknown, Input = unknown> {
  kind: OptionKind<Value, Input>;
  help: string;
  /** As a user would type it. */
  default?: Input;
  /** A one-letter flag. */
  short?: string;
}

/** Options by their camel-case name. One table gives flags, help, validation and types. */
export type OptionTable = Record<string, Option>;

/** What a caller may give. */
export type OptionInputs<Table extends OptionTable> = {
  [Name in keyof Table]?: Parameters<Table[Name]['kind']['parse']>[0];
};

/** What code receives: checked, and with defaults filled in. */
export type OptionValues<Table extends OptionTable> = {
  [Name in keyof Table]:
    | ReturnType<Table[Name]['kind']['parse']>
    | (Table[Name] extends { default: unknown } ? never : undefined);
};

/** The long flag without its dashes: `groupSize` is `group-size`. */
export function flagName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function resolveOptions<Table extends OptionTable>(
  table: Table,
  inputs: Readonly<Record<string, unknown>>,
): OptionValues<Table> {
  const stranger = Object.keys(inputs).find((name) => !Object.hasOwn(table, name));
  if (stranger !== undefined) {
    throw usageError(`Unknown option ${quote(stranger)}. Known: ${Object.keys(table).join(', ')}.`);
  }
  const values: Record<string, unknown> = {};
  for (const [name, option] of Object.entries(table)) {
    const input = inputs[name] ?? option.default;
    try {
      values[name] = input === undefined ? undefined : option.kind.parse(input);
    } catch (error) {
      throw isUsageError(error) ? usageError(`--${flagName(name)}: ${error.message}`) : error;
    }
  }
  return values as OptionValues<Table>;
}
