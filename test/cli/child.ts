import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const entryPoint = fileURLToPath(new URL('../../bin/pathgauge.js', import.meta.url));

/** Starts a program, and collects what it prints. It is ended if it outlives its test. */
export function start(args, program = process.execPath) {
  const child = spawn(program, args, { timeout: 55_000, killSignal: 'SIGKILL' });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  const done = once(child, 'close').then(([status, signal]) => ({ status, signal, ...output }));

  /** Resolves to the match once the stream has shown the pattern. */
  async function shows(name, pattern) {
    while (!pattern.test(output[name])) {
      const ended = await Promise.race([once(child[name], 'data').then(() => false), done]);
      if (ended) throw new Error(`Ended without ${pattern}: ${JSON.stringify(ended)}`);
    }
    return pattern.exec(output[name]);
  }

  return { child, done, shows };
}

const shellWord = (word) => `'${word.replaceAll("'", `'\\''`)}'`;
export const nodeLine = (args) => [process.execPath, ...args].map(shellWord).join(' ');

/** The same on a pseudo-terminal from util-linux's script. Everything arrives as `stdout`. */
export function startOnTerminal(args) {
  return start(['-qefc', `exec ${nodeLine(args)}`, '/dev/null'], 'script');
}

export function jsonLines(text) {
  return text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
}
