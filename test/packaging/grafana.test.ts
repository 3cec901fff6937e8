import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Alarms } from '../../src/alarms/driver/alarms.js';
import { addGauges as addCollectorGauges } from '../../src/archive/collector/gauges.js';
import { addGauges as addAgentGauges } from '../../src/mesh/agent/health.js';
import { Exporter } from '../../src/outputs/prometheus/exporter.js';
import { addRingGauges } from '../../src/ring/gauges.js';
import { startWeb } from '../../src/web/server.js';
import { needs } from '../lab/index.js';
import { failed, measured, quiet, to } from '../outputs/prometheus/records.js';
import { startPrometheus } from '../outputs/prometheus/server.js';

const dashboard = JSON.parse(
  readFileSync(new URL('../../packaging/grafana/pathgauge.json', import.meta.url), 'utf8'),
);
const panels = dashboard.panels.filter(({ type }) => type !== 'row');
const variables = dashboard.templating.list;

const START = Date.now() - 60_000;
const END = START + 30_000;
const spread = (median) => ({ min: 0, median, p95: 2 * median, p99: 3 * median, max: 4 * median });
const packets = (sent, lost, reordered) => ({
  packets: { sent, received: sent - lost, lost, reordered },
});
const other = (test, changes) =>
  measured(END, { test, task: 'bulk', packets: undefined, delayNs: undefined, ...changes });
const turn = (endMs, event) => measured(endMs, { test: 'ring', task: 'core', turn: { event } });

const EARLIER = [
  measured(START, packets(1000, 0, 0)),
  measured(START, to('lon')),
  failed(START, { ...to('par'), status: 'deferred' }),
  turn(START, 'turn'),
];
const LATER = [
  measured(END - 1000, packets(300, 30, 6)),
  measured(END, {
    ...packets(100, 2, 2),
    queueingNs: spread(1e6),
    ipdvNs: spread(2e5),
    clock: { synchronized: false, errorNs: 12_000, offsetNs: -3e6 },
  }),
  failed(END, to('lon')),
  failed(END - 1000, { ...to('par'), status: 'deferred' }),
  failed(END, { ...to('par'), status: 'deferred' }),
  other('rtt', { task: null, source: { name: 'rome' }, roundTripNs: spread(9e6) }),
  other('tcp', { throughput: { receiveBps: 8e8 } }),
  other('udp', { series: { kind: 'search', step: 1 }, search: { rateBps: 6e8 } }),
  other('capacity', {
    capacity: { lowBps: 9e8, highBps: 1e9 },
    available: { lowBps: 4e8, highBps: 5e8 },
  }),
  other('snmp', {
    ...to('edge/eth0'),
    interface: {
      oper: 'up',
      admin: 'up',
      speedBps: 1e9,
      receive: { rateBps: 1e8, utilisationPercent: 10, errors: 0, discards: 0 },
      send: { rateBps: 3e8, utilisationPercent: 30, errors: 0, discards: 0 },
    },
  }),
  turn(END - 1000, 'turn'),
  turn(END - 500, 'turn'),
  turn(END, 'skipped'),
];

function addAlarmGauges(exporter, leading, open, actions) {
  const rules = [{ name: 'lossy', severity: 'critical', open }];
  const status = () => ({ alarms: { leading, rules, actions } });
  Alarms.prototype.addGauges.call({ status }, exporter);
}

function agentExporter() {
  const exporter = new Exporter({ log: quiet });
  const last = new Date(START).toISOString();
  addAgentGauges(exporter, () => ({ peers: [], delivery: { backlog: 7, last } }));
  addRingGauges(exporter, () => [
    {
      name: 'core',
      generation: 1,
      waiting: 'for a majority',
      passedOver: ['lon', 'par', 'rome'],
      disagreements: ['fra', 'lon'],
      lastRound: new Date(START).toISOString(),
    },
  ]);
  addAlarmGauges(exporter, false, 9, []);
  return exporter;
}

function collectorExporter() {
  const exporter = new Exporter({ log: quiet });
  addCollectorGauges(exporter, () => ({
    peers: [
      { name: 'ams', state: 'ok', silentNs: 4e9, backlog: 5 },
      { name: 'lon', state: 'quiet', silentNs: null, backlog: null },
    ],
    records: {},
    delivery: { error: 'The disk is full.' },
  }));
  addAlarmGauges(exporter, true, 4, [
    { name: 'noc', error: 'No.', waiting: 6, sent: 0, dropped: 0 },
  ]);
  return exporter;
}

const FRA = 'ams → fra hades delay';
const ETH0 = 'ams → edge/eth0 bulk';
const ageOf = (thenMs) => (_sinceMs, nowMs) => expect.closeTo((nowMs - thenMs) / 1000, 3);
const ageAtScrapeOf = (thenMs) => (sinceMs, nowMs) =>
  expect.toSatisfy((age) => thenMs + age * 1000 > sinceMs && thenMs + age * 1000 < nowMs + 30_000);

/** Each panel's unit, and its series by their legend. Both daemons export every record. */
const EXPECTED = {
  Measuring: ['none', { Measuring: 6 }],
  'Not measuring': ['none', { 'Not measuring': 2 }],
  'Open alarms': ['none', { 'Open alarms': 4 }],
  'Unhealthy daemons': ['none', { 'Unhealthy daemons': 1 }],
  'One-way delay': ['s', { [FRA]: 0.005 }],
  Queueing: ['s', { [FRA]: 0.001 }],
  'Round trip': ['s', { 'rome → fra rtt': 0.009 }],
  'Delay variation': ['s', { [FRA]: 0.0002 }],
  Loss: ['percentunit', { [FRA]: 32 / 400 }],
  'Loss of the latest test': ['percentunit', { [FRA]: 2 / 100 }],
  Reordering: ['percentunit', { [FRA]: 8 / 368 }],
  Throughput: ['bps', { 'ams → fra bulk tcp': 8e8, 'ams → fra bulk udp search': 6e8 }],
  'Capacity and available bandwidth': [
    'bps',
    {
      'ams → fra bulk capacity low': 9e8,
      'ams → fra bulk capacity high': 1e9,
      'ams → fra bulk available low': 4e8,
      'ams → fra bulk available high': 5e8,
    },
  ],
  'Interface utilisation': ['percentunit', { [`${ETH0} receive`]: 0.1, [`${ETH0} send`]: 0.3 }],
  'Interface traffic': ['bps', { [`${ETH0} receive`]: 1e8, [`${ETH0} send`]: 3e8 }],
  'Failed and deferred tests': [
    'none',
    { 'ams → lon hades delay failed': 1, 'ams → par hades delay deferred': 2 },
  ],
  'Age of the latest record': [
    's',
    Object.fromEntries(
      [
        ...['fra', 'lon', 'par'].map((name) => `ams → ${name} hades delay`),
        ...['tcp', 'udp', 'capacity'].map((test) => `ams → fra bulk ${test}`),
        'rome → fra rtt',
        `${ETH0} snmp`,
      ].map((legend) => [legend, ageOf(END)]),
    ),
  ],
  'Clock error': ['s', { [FRA]: 12e-6 }],
  'Clock offset': ['s', { [FRA]: -0.003 }],
  'Clocks synchronized': ['none', { [FRA]: 0 }],
  Backlog: ['short', { agent: 7, 'collector ams': 5 }],
  Silence: ['s', { 'ams called collector': 4, 'agent delivered': ageAtScrapeOf(START) }],
  'Delivery trouble': [
    'none',
    { 'ams quiet at collector': 0, 'lon quiet at collector': 1, 'collector archive failing': 1 },
  ],
  'Ring events': ['none', { 'core ams turn': 2, 'core ams skipped': 1 }],
  'Age of the round': ['s', { 'core agent': ageOf(START) }],
  'Ring trouble': [
    'none',
    { 'core agent passed over': 3, 'core agent disagreeing': 2, 'core agent no majority': 1 },
  ],
  'Open alarms by rule': ['none', { 'lossy critical': 4 }],
  Notices: ['none', { 'noc collector waiting': 6, 'noc collector failing': 1 }],
};

it('takes its data source from the variable, and bridges no gaps', () => {
  expect(panels.map(({ title }) => title)).toEqual(Object.keys(EXPECTED));
  for (const { datasource } of [...panels, ...variables.filter(({ type }) => type === 'query')]) {
    expect(datasource).toEqual({ type: 'prometheus', uid: '${datasource}' });
  }
  for (const { fieldConfig } of panels.filter(({ type }) => type === 'timeseries')) {
    expect(fieldConfig.defaults.custom.spanNulls).toBe(false);
  }
});

describe.runIf(needs('prometheus'))('the Grafana dashboard, in Prometheus', () => {
  const webs = [];
  let prometheus, sinceMs, nowMs;

  /** Replaces variables as Grafana does. The graph's step covers the later records. */
  function filled(text, chosen = {}) {
    const step = `${nowMs - sinceMs}ms`;
    const values = { __interval: step, __rate_interval: step, ...chosen };
    return text.replace(/\$(\w+)/g, (_, name) => {
      const variable = variables.find((each) => each.name === name);
      return values[name] ?? variable.allValue ?? variable.current.value;
    });
  }

  async function shown(title, chosen?) {
    const series = {};
    for (const { expr, legendFormat } of panels.find((panel) => panel.title === title).targets) {
      for (const { metric, value } of await prometheus.query(filled(expr, chosen), nowMs)) {
        const legend = legendFormat.replace(/{{(\w+)}}/g, (_, label) => metric[label] ?? '');
        const name = legend.replace(/ +/g, ' ').trim();
        expect(Object.keys(series)).not.toContain(name);
        series[name] = Number(value[1]);
      }
    }
    return series;
  }

  /** Waits for a scrape of both daemons that begins after now, and gives a time after it. */
  async function scraped() {
    const fresh = `pathgauge_healthy and timestamp(pathgauge_healthy) > ${Date.now() / 1000 + 0.05}`;
    const both = async () => (await prometheus.query(fresh)).length === 2;
    await vi.waitUntil(both, { timeout: 45_000, interval: 100 });
    return Date.now();
  }

  beforeAll(async () => {
    const exporters = { agent: agentExporter(), collector: collectorExporter() };
    const feed = (records) => {
      for (const each of Object.values(exporters)) for (const one of records) each.observe(one);
    };
    feed(EARLIER);
    const targets = [];
    for (const [instance, exporter] of Object.entries(exporters)) {
      const web = await startWeb({
        port: 0,
        exporter,
        health: () => ({ ok: instance === 'agent' }),
      });
      webs.push(web);
      targets.push({ targets: [`127.0.0.1:${web.port}`], labels: { instance } });
    }
    prometheus = await startPrometheus({
      job_name: 'pathgauge',
      scrape_interval: '1s',
      static_configs: targets,
    });
    sinceMs = await scraped();
    await scraped();
    feed(LATER);
    nowMs = await scraped();
  }, 120_000);

  afterAll(async () => {
    await prometheus?.close();
    for (const web of webs) await web.close();
  });

  it.each(panels)('shows $title', async ({ title, fieldConfig }) => {
    const [unit, series] = EXPECTED[title];
    const near = Object.entries(series).map(([legend, value]) => [
      legend,
      typeof value === 'function' ? value(sinceMs, nowMs) : expect.closeTo(value, 9),
    ]);
    expect(await shown(title)).toEqual(Object.fromEntries(near));
    expect(fieldConfig.defaults.unit).toBe(unit);
  });

  it('shows no data, and no zero, where nothing reports', async () => {
    for (const { title } of panels)
      expect(await shown(title, { instance: 'no' }), title).toEqual({});
  });

  it.each(['source', 'destination', 'task'])('narrows every panel of paths by %s', async (name) => {
    const ofPaths = panels.filter(({ targets }) => targets[0].legendFormat.includes('→'));
    expect(ofPaths).toHaveLength(16);
    for (const { title } of ofPaths)
      expect(await shown(title, { [name]: 'no' }), title).toEqual({});
  });

  it('follows the chosen statistic and paths', async () => {
    expect(await shown('Queueing', { stat: 'p99' })).toEqual({ [FRA]: 0.003 });
    expect(await shown('Measuring', { task: 'hades', destination: '(fra|lon)' })).toEqual({
      Measuring: 1,
    });
  });

  it('offers the values of each variable', async () => {
    const offered = async (chosen) => {
      const values = {};
      for (const { name, query } of variables.filter(({ type }) => type === 'query')) {
        const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(filled(query, chosen));
        values[name] = await prometheus.ask(`label/${label}/values`, { 'match[]': selector });
      }
      return values;
    };
    expect(await offered({})).toEqual({
      source: ['ams', 'rome'],
      destination: ['edge/eth0', 'fra', 'lon', 'par'],
      task: ['bulk', 'hades'],
      instance: ['agent', 'collector'],
    });
    expect(await offered({ source: 'rome' })).toMatchObject({ destination: ['fra'], task: [] });
  });
});
