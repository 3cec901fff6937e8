import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { RECORD_TABLE, ROLLUP_TABLE } from '../../src/archive/query/tables.js';
import { figuresOf, merge, rollupOf } from '../../src/archive/rollup/rollup.js';
import { GaugeError } from '../../src/errors.js';
import { unrunRecords } from '../../src/mesh/execute.js';
import { assignmentsOf, parseMesh } from '../../src/mesh/mesh.js';
import { Scheduler } from '../../src/mesh/scheduler/scheduler.js';
import { csvFormat } from '../../src/outputs/csv.js';
import { Paths } from '../../src/outputs/prometheus/paths.js';
import { recordSchema } from '../../src/record/schema.js';
import { Borrowers } from '../../src/ring/borrowers.js';
import { fieldsOf, ringRecord } from '../../src/ring/records.js';
import { TurnLease } from '../../src/ring/turn-lease.js';
import { Turn } from '../../src/ring/turn.js';
import { monotonicNow, plus, seconds } from '../../src/units/time.js';

const inSeconds = (count) => plus(monotonicNow(), seconds(count));

/** Host a's turn towards b and c. `act` stands in for a test, and may give the code of a failure. */
async function turnOf(lease, { act = () => undefined, options = '', silent = [] }) {
  const mesh = await parseMesh(
    `hosts: { a: { address: 192.0.2.1 }, b: { address: 192.0.2.2 }, c: { address: 192.0.2.3 } }
rings: { core: { members: [a, b, c], period: 1m } }
tasks:
  bulk: { test: udp, rate: 1M, duration: 100ms, ring: core ${options} }
  then: { test: udp, rate: 1M, duration: 100ms, after: bulk }`,
    '/mesh.yaml',
  );
  const lines = [];
  async function* execute(assignment, execution) {
    const code = await act(assignment, execution);
    const [record] = unrunRecords(assignment, new GaugeError(code, 'peer', ''), Date.now());
    yield { record: code ? record : { ...record, status: 'ok', error: undefined } };
  }
  const emit = ({ task, source, destination, status, error }) =>
    lines.push(`${task} ${source.name}>${destination.name} ${status} ${error?.code ?? ''}`.trim());
  const scheduler = new Scheduler({ execute, emit });
  scheduler.apply(mesh, assignmentsOf(mesh, 'a'));
  await new Turn(lease, {
    jobs: () => scheduler.jobsOf('core'),
    execute,
    isSilent: (member) => silent.includes(member),
    refusalOf: () => undefined,
    waitNs: 0,
    timeoutNs: seconds(30),
  }).run();
  return lines;
}

describe.concurrent('a turn', () => {
  it('defers what is left when the lease ends', async () => {
    const lease = new TurnLease(inSeconds(60));
    expect(await turnOf(lease, { act: () => lease.end() })).toEqual([
      'bulk a>b ok',
      'then a>b deferred lease',
      'bulk a>c deferred lease',
      'then a>c deferred lease',
    ]);
  });

  it('starts no test until a renewal covers it', async () => {
    const lease = new TurnLease(inSeconds(0.5));
    const deadlines = [];
    const lines = turnOf(lease, { act: (_, { deadline }) => void deadlines.push(deadline()) });
    await sleep(400);
    expect(deadlines).toEqual([]);
    lease.extend(inSeconds(60));
    expect(await lines).toHaveLength(4);
    expect(deadlines.filter((each) => each < lease.until)).toHaveLength(4);
  });

  it('fails the tests towards a silent member untried, and last', async () => {
    expect(await turnOf(new TurnLease(inSeconds(60)), { silent: ['b'] })).toEqual([
      'bulk a>c ok',
      'then a>c ok',
      'bulk a>b failed unreachable',
      'then a>b failed unreachable',
    ]);
  });

  it('waits out a far end that may still be sending', async () => {
    let granted;
    const starts = [];
    const act = (_, { deadline }) => {
      if (granted) return void starts.push(monotonicNow());
      granted = deadline();
      return 'timeout';
    };
    await turnOf(new TurnLease(inSeconds(60)), { act, options: ', direction: from' });
    expect(starts.filter((start) => start >= granted)).toHaveLength(3);
  });

  it('serves the borrowers that wait, one at a time, and leaves later ones for the next', async () => {
    const [borrowers, gone] = [new Borrowers(), new AbortController()];
    const steps = [];
    const borrow = async (name, signal) => {
      const borrowed = await borrowers.join(signal);
      steps.push(`${name} starts`);
      if (name === 'first') void borrow('late');
      await sleep(10);
      steps.push(`${name} ends`);
      borrowed.done();
    };
    const [, impatient] = [borrow('first'), borrow('impatient', gone.signal), borrow('second')];
    gone.abort();
    await expect(impatient).rejects.toMatchObject({ code: 'interrupted' });
    expect(await borrowers.serve(new TurnLease(inSeconds(60)))).toBe(2);
    expect(steps).toEqual(['first starts', 'first ends', 'second starts', 'second ends']);
  });
});

describe("a ring's records", () => {
  const host = { name: 'a', address: 'a.example' };
  const facts = fieldsOf({ generation: 3, roundMs: 60_000, lateNs: 2e6, missedRounds: 0 });
  const error = { code: 'late', owner: 'local', message: 'Late.' };
  const records = [
    ringRecord(host, { ring: 'core', event: 'turn', ...facts, tests: 2 }),
    ringRecord(host, { ring: 'core', event: 'skipped', ...facts }, { error }),
    ringRecord(host, { ring: 'core', event: 'passed-over', ...facts, member: 'b' }),
    ringRecord(host, { ring: 'core', event: 'regenerated', generation: 4, member: 'b' }),
  ];

  it('are valid, also to a release that knows no rings', () => {
    for (const record of records) {
      expect(recordSchema.parse(record)).toEqual(record);
      expect(recordSchema.omit({ turn: true }).safeParse(record).success).toBe(true);
    }
  });

  it('tell their events in tables, and count as no packets', () => {
    expect(RECORD_TABLE.at(-1).cell(records[2])).toMatch(/^passed-over b, generation 3, late 2/);
    expect(csvFormat.record(records[0], true)).toMatch(
      /,turn.event,.*\n.*,turn,3,1970-01-01T00:01:00.000000Z,2000000,,2,/,
    );
    const figures = figuresOf(records.map(rollupOf).reduce(merge));
    expect(figures.packets).toBeNull();
    expect(ROLLUP_TABLE.at(-1).cell(figures)).toMatch(
      /^1 taken, 1 passed over, 1 regenerated, 1 deferred/,
    );
  });

  it('give Prometheus no series of a test', () => {
    const paths = new Paths();
    const samples = records.flatMap((record) => paths.observe(record, Date.now()).samples);
    expect(new Set(samples.map(({ family }) => family.name))).toEqual(
      new Set(['pathgauge_ring_events_total', 'pathgauge_ring_turn_seconds_total']),
    );
  });
});

it("keeps a task's key when its ring gains a member or another period", async () => {
  const keysOf = async (ring) => {
    const mesh = await parseMesh(
      `hosts: { a: { address: 192.0.2.1 }, b: { address: 192.0.2.2 }, c: { address: 192.0.2.3 } }
rings: { core: { ${ring} } }
tasks: { bulk: { test: udp, rate: 1M, ring: core } }`,
      '/mesh.yaml',
    );
    return assignmentsOf(mesh, 'a').map(({ key }) => key);
  };
  const [toB] = await keysOf('members: [a, b], period: 1m');
  expect(await keysOf('members: [a, b, c], period: 5m')).toContain(toB);
});
