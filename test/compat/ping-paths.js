import { expect } from 'vitest';

/** A short test whose timeout outlasts the stalls of a loaded machine. */
export const BRIEF = '-c 10 -i 0.01f -L 1';

export const ours = (host, line, options) => host.pathgauge(line.split(' '), options);
export const stock = (host, line) => host.run(line.split(' '));

const HALF = String.raw`\d+ \d+ \d [-.0-9e+]+ \d+ \d [-.0-9e+]+ \d+`;

/** The fields of -R, each line of which must be one that pScheduler's tools would accept. */
export function rawRows({ code, stdout, stderr }, halves = 1) {
  expect(code, stderr).toBe(0);
  const lines = stdout.trimEnd().split('\n');
  for (const line of lines) expect(line).toMatch(RegExp(`^${Array(halves).fill(HALF).join(' ')}$`));
  return lines.map((line) => line.split(' '));
}

export const secondsBetween = (from, to) => Number(BigInt(to) - BigInt(from)) / 2 ** 32;

/** The lines without their figures. How many buckets a histogram has is a figure too. */
export function shapeOf(text) {
  return text
    .replace(/\b[\da-f]{32}\b/gi, 'SID')
    .replace(/-?\d[\d.]*(?:e[-+]\d+)?/g, '#')
    .split('\n')
    .filter((line, index, lines) => line !== lines[index - 1]);
}
