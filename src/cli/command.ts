import type { OptionTable, OptionValues } from '../options/table.js';

export const exitStatus = {
  /** Even at 100% loss. */
  ok: 0,
  failed: 1,
  usage: 2,
  /** EX_TEMPFAIL: a host was busy. */
  deferred: 75,
} as const;

export interface Positional {
  /** As help shows it, such as `HOST`. */
  name: string;
  help: string;
  /** For help and completion. The command checks the word. */
  choices?: readonly string[];
  optional?: boolean;
  /** Takes all the words that are left, so it comes last. */
  variadic?: boolean;
}

/** A subcommand. Declaring it loads none of its machinery, so that help stays quick. */
export interface Command<Table extends OptionTable = OptionTable> {
  name: string;
  summary: string;
  /** Its heading in the list of all commands. */
  group?: string;
  arguments?: readonly Positional[];
  options: Table;
  /**
   * Stands in for another program: `args` holds every word as typed, `options` is empty, and a
   * link with the command's name runs it.
   */
  raw?: boolean;
  /**
   * Imports what it needs, and resolves to the exit status. `args` holds the positional words in
   * order. What it throws is printed, and gives status 2 for a usage error and 1 for any other.
   */
  run(args: readonly string[], values: OptionValues<Table>): Promise<number>;
  /** Reports a wrong call or a failure in place of the usual, and resolves to the exit status. */
  fail?(message: string): Promise<number>;
}
