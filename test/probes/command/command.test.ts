import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { command } from '../../../src/index.js';
import { parseFigures } from '../../../src/probes/command/figures.js';
import { recordSchema } from '../../../src/record/schema.js';

async function run(options) {
  const [record] = await command(options);
  return recordSchema.parse(record);
}
const script = (text, options = {}) => run({ program: 'sh', args: ['-c', text], ...options });

function alive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

describe.concurrent('command', () => {
  it('records the figures', async () => {
    const { status, figures } = await run({
      program: 'echo',
      args: ['{"fan": {"rpm": 1200, "on": true}, "celsius": -2.5, "volts": null}'],
    });
    expect(status).toBe('ok');
    expect(figures).toEqual({ 'fan.rpm': 1200, 'fan.on': 1, celsius: -2.5, volts: null });
  });

  it('passes arguments as they are, and keeps them out of the record', async () => {
    const word = '$HOME; * "x"';
    const record = await run({
      program: 'sh',
      args: ['-c', 'echo "{\\"count\\": $#, \\"length\\": ${#1}}"', 'sh', word, ''],
    });
    expect(record.figures).toEqual({ count: 2, length: word.length });
    expect(JSON.stringify(record)).not.toContain('HOME');
    expect((await run({ program: 'echo 1' })).error.message).toMatch(/does not exist/);
  });

  it.each([
    [`echo '{"a": 1}'; seq 5000 >&2; exit 3`, 'command-failed', /status 3.*\n5000$/s],
    ['kill -TERM $$', 'command-failed', /SIGTERM/],
    ['yes', 'command-output', /more than 65536 bytes/],
    ['true', 'command-output', /nothing/],
    ['echo OK', 'command-output', /"OK" in place of/],
    ['echo [1]', 'command-output', /in place of/],
    [`echo '{"a": "1"}'`, 'command-output', /not a finite/],
    [`echo '{"a": 1e999}'`, 'command-output', /not a finite/],
    [`echo '{"__proto__": 1}'`, 'command-output', /starts with a letter/],
    [`echo '{"a.b": 1, "a": {"b": 2}}'`, 'command-output', /twice/],
  ])('fails without figures for %s', async (text, code, message) => {
    const { status, error, figures } = await script(text);
    expect([status, error.code, figures]).toEqual(['failed', code, undefined]);
    expect(error.message).toMatch(message);
  });

  it('kills the whole group at the deadline', async () => {
    const { error } = await script('trap "" TERM; sleep 50 & echo $! >&2; wait', { timeout: '2s' });
    expect(error.code).toBe('command-timeout');
    const [pid] = /\d+$/.exec(error.message);
    await vi.waitUntil(() => !alive(pid), 10_000);
  });

  it('ends what a finished program left running', async () => {
    const { figures } = await script('sleep 50 & echo "{\\"pid\\": $!}"');
    expect(figures.pid).toBeGreaterThan(1);
    await vi.waitUntil(() => !alive(figures.pid), 10_000);
  });

  it('stops at the signal', async () => {
    for (const signal of [AbortSignal.abort(), AbortSignal.timeout(100)]) {
      expect((await script('sleep 50', { signal })).error.code).toBe('interrupted');
    }
  });

  it('needs a program', () => expect(command({})).rejects.toThrow(/--program/));

  it('turns any JSON into valid figures or a clear error', () => {
    const key = fc.oneof(fc.string(), fc.stringMatching(/^[a-z]{1,3}$/));
    fc.assert(
      fc.property(
        fc.dictionary(key, fc.oneof(fc.double(), fc.jsonValue()), { maxKeys: 3 }),
        (value) => {
          let figures;
          try {
            figures = parseFigures(JSON.stringify(value));
          } catch (error) {
            return error.code === 'command-output';
          }
          return recordSchema.shape.figures.safeParse(figures).success;
        },
      ),
    );
  });
});
