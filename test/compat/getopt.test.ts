import { describe, expect, it } from 'vitest';
import { getopt } from '../../src/compat/getopt.js';
import { pingSpec, readPingFlags } from '../../src/compat/ping-flags.js';
import { parseNode } from '../../src/compat/ping-values.js';

describe('getopt', () => {
  it.each([
    ['-tRc5 host', 't= R= c=5', 'host'],
    ['host -c -5 -v 7', 'c=-5 v=', 'host 7'],
    ['-Rv10 - -- -t', 'R= v=10', '- -t'],
  ])('splits %s', (line, flags, operands) => {
    const parsed = getopt(line.split(' '), 'tRc:v::');
    expect(parsed.flags.map((flag) => flag.join('=')).join(' ')).toBe(flags);
    expect(parsed.operands.join(' ')).toBe(operands);
  });

  it.each([
    ['-tx', /Unknown option "-x"/],
    ['-:', /Unknown option/],
    ['--count', /Unknown option "--count"/],
    ['-tc', /-c needs a value/],
  ])('refuses %s', (word, message) => {
    expect(() => getopt([word], 'tc:')).toThrow(message);
  });
});

const read = (line, twoWay = false) =>
  readPingFlags(getopt(line.split(' '), pingSpec(twoWay)).flags, twoWay);

describe("owping's flags", () => {
  it('have the defaults of its manual', () => {
    expect(read('host')).toMatchObject({
      count: 100,
      slots: [{ kind: 'exponential', wait: 429_496_730n }],
      timeout: 2e9,
      ports: { first: 8760, last: 9960 },
      modes: ['open'],
      to: true,
      from: true,
    });
  });

  it.each([
    ['-L 0', { timeout: 2e9 }],
    ['-F x', { to: false, from: true, fromFile: 'x' }],
    ['-D 056', { dscp: 46 }],
    ['-D 0x2e', { dscp: 46 }],
    ['-D AF41', { dscp: 34 }],
    ['-D none', { dscp: 0 }],
    ['-u me', { modes: ['encrypted', 'authenticated', 'open'] }],
    ['-u me -A oa', { modes: ['authenticated', 'open'] }],
    ['-A AO', { modes: ['open'] }],
    [
      '-i 5e-1e,0f,2F',
      {
        slots: [
          { kind: 'exponential', wait: 1n << 31n },
          { kind: 'fixed', wait: 0n },
          { kind: 'fixed', wait: 2n << 32n },
        ],
      },
    ],
  ])('read %s', (line, expected) => {
    expect(read(line)).toMatchObject(expected);
  });

  it.each([
    ...['-c 0', '-c 1x', '-i 1x', '-i 1,,2', '-i -1', '-i f', '-i 1e99', '-L 0.001', '-L nan'],
    ...['-D 64', '-D 08', '-D 1 -D 2', '-P 9-1', '-s 65001', '-z x', '-E -1', '-A M', '-A E'],
    ...['-k file', '-4 -6', '-B a -B b'],
  ])('refuse %s by name', (line) => {
    expect(() => read(line)).toThrow(RegExp(`^${line.slice(0, 2)}`));
  });

  it('take a name in brackets, as pScheduler writes it', () => {
    expect(parseNode('[fra.example]:861')).toEqual({ host: 'fra.example', port: 861 });
    expect(parseNode('[::1]:861')).toEqual({ host: '::1', port: 861 });
  });
});
