import { access, constants, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { print, tell } from '../cli/terminal.js';
import { readWallClock } from '../engine/clock.js';
import { GaugeError, messageOf, quote, usageError } from '../errors.js';
import { printableLine } from '../outputs/printable.js';
import { causeOf, writeOwp } from '../owp/file.js';
import { meanGapNs } from '../schedule/offsets.js';
import type { Target } from '../units/address.js';
import { between } from '../units/time.js';
import { getopt, type ParsedWords } from './getopt.js';
import { OUTPUT_SPEC, printSession, readOutputFlags, type OutputFlags } from './output.js';
import { cautionsOf, failureOf, inOwnFlags, lastWords } from './ping-failure.js';
import { pingSpec, readPingFlags, type PingFlags } from './ping-flags.js';
import { prepareJob, type PingJob } from './ping-job.js';
import { runOneWay, runTwoWay, type PingResult } from './ping-sessions.js';
import { pingUsage } from './ping-usage.js';
import { parseNode } from './ping-values.js';

export type Program = 'owping' | 'twping';

/** owping's, which are not those of the other commands. */
const Status = { ok: 0, failed: 1, interrupted: 2 } as const;

interface Call {
  flags: PingFlags;
  output: OutputFlags;
  tested: Target;
  server: Target;
  serverAsTyped: string;
}

function say(program: Program, lines: Iterable<string>): void {
  for (const line of new Set(lines)) tell(`${program}: ${printableLine(line)}`);
}

function readCall({ flags: given, operands }: ParsedWords, twoWay: boolean): Call {
  const [flags, output] = [readPingFlags(given, twoWay), readOutputFlags(given)];
  const [tested, server = tested, ...more] = operands;
  if (tested === undefined || server === undefined || more.length > 0)
    throw usageError('Give the host to test, and at most one more for its server.');
  if (flags.timeout < output.bucketWidth * 1e9)
    throw usageError('The timeout (-L) is less than the width of a bucket (-b).');
  const { toFile, fromFile } = flags;
  if (toFile && fromFile && toFile !== '/dev/null' && resolve(toFile) === resolve(fromFile))
    throw usageError('-T and -F name the same file.');
  const nodes = { tested: parseNode(tested), server: parseNode(server) };
  return { flags, output, ...nodes, serverAsTyped: server };
}

/** Finds a wrong path before the test, and leaves what is there untouched. */
async function checkWritable(file: string | undefined): Promise<void> {
  if (file === undefined) return;
  try {
    const found = await stat(file).catch(() => undefined);
    if (found?.isDirectory()) throw new Error('it is a directory');
    await access(found ? file : `${dirname(file)}/`, constants.W_OK);
  } catch (error) {
    throw new GaugeError('output', 'local', `Cannot write ${quote(file)}: ${causeOf(error)}.`);
  }
}

function estimateOf({ begin, plan, timeout }: PingJob): string {
  const waitNs = begin === undefined ? 0 : Math.max(0, between(readWallClock(), begin));
  const leftNs = waitNs + plan.count * meanGapNs(plan.slots) + timeout;
  return `Approximately ${(leftNs / 1e9).toFixed(1)} seconds until results available\n`;
}

/** Saves, then prints. A failure of one session's file or output does not cost the rest. */
async function deliver(results: PingResult[], { output, tested }: Call): Promise<string[]> {
  const failures: string[] = [];
  const note = (error: unknown): void => void failures.push(messageOf(error));
  for (const { session, file } of results)
    if (session && file !== undefined) await writeOwp(file, session).catch(note);
  if (output.quiet && !output.raw) return failures;
  for (const { session, outward } of results) {
    const names = outward ? { to: tested.host } : { from: tested.host };
    if (session) await printSession(session, output, names).catch(note);
  }
  return failures;
}

async function test(program: Program, call: Call, signal: AbortSignal): Promise<number> {
  const { flags, output } = call;
  say(program, output.notices);
  if (flags.endDelay !== undefined)
    say(program, ["-E has no effect: the end of the test does not rely on the server's clock."]);
  await Promise.all([flags.toFile, flags.fromFile].map(checkWritable));
  const job = await prepareJob(flags, call, signal);

  // Progress is first reported when the server has started the sessions.
  let announced: Promise<unknown> | undefined;
  const announce = (): void => {
    announced ??= print(output.quiet ? '' : estimateOf(job)).catch(() => false);
  };
  const run = program === 'twping' ? runTwoWay : runOneWay;
  const results = await run(job, flags, { signal, onProgress: announce });
  if (results.some(({ session }) => session)) announce();
  await announced;

  const sound = results.filter(({ record }) => !failureOf(record));
  const undelivered = await deliver(sound, call);
  const failures = results.flatMap(({ record }) => failureOf(record) ?? []);
  say(program, [...sound.flatMap(({ record }) => cautionsOf(record)), ...undelivered]);
  if (signal.aborted && sound.length === 0) return Status.interrupted;
  if (failures[0]) {
    const causes = failures.map(({ message }) => inOwnFlags(message));
    say(program, [...causes, lastWords(failures[0], announced !== undefined, call.serverAsTyped)]);
  }
  return sound.length > 0 && failures.length + undelivered.length === 0 ? Status.ok : Status.failed;
}

/** Runs owping or twping, and resolves to its exit status. */
export async function ping(
  program: Program,
  words: readonly string[],
  signal: AbortSignal,
): Promise<number> {
  const twoWay = program === 'twping';
  const usage = (status: number, error?: unknown): number => {
    if (error !== undefined) say(program, [messageOf(error)]);
    tell(pingUsage(program, twoWay));
    return status;
  };
  let parsed: ParsedWords;
  try {
    parsed = getopt(words, pingSpec(twoWay) + OUTPUT_SPEC);
  } catch (error) {
    // owping exits with 0 here, which lets a script's mistake pass for a test.
    return usage(Status.failed, error);
  }
  if (parsed.flags.some(([letter]) => letter === 'h')) return usage(Status.ok);
  let call: Call;
  try {
    call = readCall(parsed, twoWay);
  } catch (error) {
    return usage(Status.failed, error);
  }
  try {
    return await test(program, call, signal);
  } catch (error) {
    if (error instanceof GaugeError && error.code === 'interrupted') return Status.interrupted;
    say(program, [messageOf(error)]);
    return Status.failed;
  }
}
