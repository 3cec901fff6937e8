import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runDocument } from '../../../src/archive/query/query.js';
import { nmwgDocument } from '../../../src/outputs/nmwg/document.js';
import { readRequest, respond, ResultError } from '../../../src/outputs/nmwg/index.js';
import { all, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../../analysis/fixture.js';
import { needs } from '../../lab/needs.js';
import { BASE, chain, datums, eventTypes, lines, message } from './elements.js';
import { parameter, parameters, path, xpath } from './elements.js';

const S0 = T0 / 1000;
const HOUR = { startTime: S0, endTime: S0 + 3600 };
const there = pathOf('ams', 'fra', { baseNs: 4e6, noiseNs: 0, packets: 20 });
const back = pathOf('fra', 'ams', { baseNs: 6e6, noiseNs: 0, packets: 20 });
const hasXmllint = needs('xmllint');

async function archiveOf(records, data = scratch()) {
  const archive = await opened({ data });
  await store(archive, records);
  return archive;
}

const documentOf = async (archive, query = {}) =>
  (await all(nmwgDocument(archive, { filter: {}, ...query }))).join('');

const answer = (archive, type, content, settings?) =>
  respond(
    readRequest(Buffer.from(message(type, content))),
    { archive, nowMs: T0 + 60 * MINUTE },
    settings,
  );

const dataOf = (archive, content) => answer(archive, 'SetupDataRequest', content);
const values = (xml, eventType?) => datums(xml, eventType).map(({ value }) => value);

/** Minute n has a delay of n + 1 ms; every tenth loses half of its packets. */
const climbing = () =>
  archiveOf([
    ...every(MINUTE, T0, T0 + 60 * MINUTE, (ms, step) =>
      there.delay(ms, { baseNs: 1e6 * (step + 1), loss: step % 10 === 0 ? 0.5 : 0 }),
    ),
    back.delay(T0),
  ]);

describe.runIf(hasXmllint)('query --format nmwg', () => {
  it('writes each characteristic in its unit', async () => {
    const ranges = {
      capacity: { lowBps: 9e8, highBps: 1e9 },
      available: { lowBps: 4e8, highBps: null },
    };
    const xml = await documentOf(
      await archiveOf([
        there.delay(T0, {
          loss: 0.25,
          fields: { ipdvNs: { min: 0, median: 0, p95: 150, p99: 200, max: 200 } },
        }),
        there.rtt(T0, { baseNs: 10e6, loss: 0.1 }),
        there.udp(T0, { bps: 94e6, loss: 0.5 }),
        there.trace(T0, ['10.0.0.1', null, '192.0.2.2']),
        there.failed(T0, {
          test: 'capacity',
          fields: { status: 'ok', error: undefined, ...ranges },
        }),
      ]),
    );
    expect(xpath(xml, 'concat(namespace-uri(/*), local-name(/*))')).toBe(`${BASE}store`);
    const time = { timeType: 'unix', timeValue: String(S0), duration: '60' };
    for (const [eventType, expected] of Object.entries({
      'path.delay.oneWay': [{ ...time, value: '0.004', valueUnits: 's', maxError: '0.00002' }],
      'path.delay.oneWay.jitter': [{ value: '0.00000015', valueUnits: 's' }],
      'path.loss.oneWay': [{ value: '25', valueUnits: 'percent', sent: '20', lost: '5' }],
      'path.packetReordering': [{ value: '0', received: '15' }],
      'path.delay.roundTrip': [{ value: '0.01' }],
      'path.loss.roundTrip': [{ value: '10' }],
      'hostToHostPath.bandwidth.achievable': [
        { value: '94000000', valueUnits: 'bps', sendRate: '188000000', lost: '10' },
      ],
      'path.bandwidth.capacity': [{ value: '900000000', upperBound: '1000000000' }],
      'path.bandwidth.available': [{ value: '400000000' }],
      'hostToHostPath.hoplist': [
        { ttl: '1', value: '10.0.0.1' },
        { ttl: '2' },
        { ttl: '3', roundTrip: '0.003' },
      ],
    })) {
      expect(datums(xml, eventType), eventType).toMatchObject(expected);
    }
    expect(xpath(xml, "count(//*[@ttl='2']/@value | //*[@value='400000000']/@upperBound)")).toBe(
      '0',
    );
    expect(xpath(xml, 'concat(//~src/@type, " ", //~src/@value)')).toBe('ipv4 192.0.2.1');
  });

  it('gives no value for a test that did not run, and no delay where all was lost', async () => {
    const archive = await archiveOf([
      there.failed(T0),
      there.delay(T0 + 5 * MINUTE, { fields: { status: 'deferred' } }),
      there.delay(T0 + 10 * MINUTE, { loss: 1 }),
      back.failed(T0),
    ]);
    for (const resolution of [undefined, '5m']) {
      const xml = await documentOf(archive, { resolution });
      expect(eventTypes(xml)).toEqual(['path.loss.oneWay']);
      expect(datums(xml)).toMatchObject([{ timeValue: String(S0 + 600), value: '100' }]);
    }
  });

  it('keeps any name as text', async () => {
    const odd = fc.string({
      unit: fc.constantFrom(...'<>&"\']a', ']]>', '&#0;', '\r', '\0', '\x1b', '\n', '\uffff', '😀'),
    });
    const names = [
      '</nmwg:parameter><b a="1">&amp;\x01\ufffe',
      ...fc.sample(odd, { seed: 8, numRuns: 40 }),
    ];
    const archive = await archiveOf(
      names.map((name, at) => pathOf(`${name}${at}`, 'fra').udp(T0, { task: name })),
    );
    const xml = await documentOf(archive);
    expect(xpath(xml, 'concat(count(//~metadata), " ", count(//b))')).toBe('41 0');
    expect(xpath(xml, "string(//~parameter[@name='task'][starts-with(., '</nmwg')])")).toBe(
      '</nmwg:parameter><b a="1">&amp;\\u0001\\ufffe',
    );
  });

  it('streams, and stops reading when the reader goes', async () => {
    let read = 0;
    const record = there.delay(T0);
    const endless = {
      latest: () => [record],
      paths: () => [{ source: 'ams', destination: 'fra', test: 'delay', task: null }],
      *records() {
        for (;;) yield (read++, record);
      },
    };
    let pieces = 0;
    await runDocument(endless, nmwgDocument, { filter: {} }, { print: () => ++pieces < 3 });
    expect(read).toBe(400);
  });

  it('runs from the command line', async () => {
    const data = scratch();
    await archiveOf([there.delay(T0), back.delay(T0)], data);
    const query = (...more) =>
      promisify(execFile)(process.execPath, [
        'bin/pathgauge.js',
        'query',
        '--data',
        data,
        '--format',
        'nmwg',
        ...more,
      ]);
    const { stdout } = await query('--from', 'fra', '--resolution', '1h');
    expect(datums(stdout, 'path.delay.oneWay')).toMatchObject([
      { value: '0.006', duration: '3600' },
    ]);
    await expect(query('--packets')).rejects.toMatchObject({ code: 2, stdout: '' });
  });
});

describe.runIf(hasXmllint)('the measurement archive', () => {
  it('gives a key that fetches the data, with the selection it was made with', async () => {
    const archive = await climbing();
    const span = { startTime: S0 + 60, endTime: new Date(T0 + 3 * MINUTE).toISOString() };
    const keys = await answer(
      archive,
      'MetadataKeyRequest',
      chain(path('path.delay.oneWay'), span),
    );
    expect(xpath(keys, 'concat(/*/@type, /*/@messageIdRef, count(//~key))')).toBe(
      'MetadataKeyResponsem11',
    );
    const key = xpath(keys, '//~key');
    expect(values(await dataOf(archive, chain(key)))).toEqual(['0.002', '0.003']);
    expect(values(await dataOf(archive, chain(key, { startTime: S0 })))).toHaveLength(3);
  });

  it('consolidates to the resolution asked for, or the next finer one', async () => {
    const archive = await climbing();
    const ask = (eventType, resolution, consolidationFunction) =>
      dataOf(archive, chain(path(eventType), { ...HOUR, resolution, consolidationFunction }));
    expect(values(await ask('path.delay.oneWay', 1800, 'MIN'))).toEqual(['0.001', '0.031']);
    const most = await ask('path.delay.oneWay', 1300, 'max');
    expect([parameter(most, 'resolution'), values(most)]).toEqual([
      '1200',
      ['0.02', '0.04', '0.06'],
    ]);
    // Of 190 packets, 10 took 1 ms and 20 each 2 to 10 ms: the 95th took 6 ms.
    expect(Number(values(await ask('path.delay.oneWay', 600, 'AVERAGE'))[0])).toBeCloseTo(0.006, 4);
    expect(values(await ask('path.loss.oneWay', 3600, 'AVERAGE'))).toEqual(['5']);
    expect(values(await ask('path.loss.oneWay', 60, 'MAX'))).toHaveLength(60);
    expect(eventTypes(await ask('path.loss.oneWay', 3600, 'MAX'))).toEqual(['error.ma.select']);
  });

  it('says where retention has cut, and leaves out an interval that it cut into', async () => {
    const archive = await climbing();
    archive.horizons = () => ({ '5m': T0 + 5 * MINUTE });
    const xml = await dataOf(
      archive,
      chain(path('path.loss.oneWay'), { ...HOUR, resolution: 1200 }),
    );
    expect(parameter(xml, 'keptSince')).toBe(String(S0 + 300));
    expect(datums(xml).map(({ timeValue }) => timeValue - S0)).toEqual([1200, 2400]);
  });

  it("answers perfSONAR's event types with the attributes that its clients read", async () => {
    const traffic = (rateBps) => ({
      bytes: null,
      rateBps,
      utilisationPercent: null,
      errors: 0,
      discards: 0,
    });
    const polled = {
      status: 'ok',
      error: undefined,
      interface: { receive: traffic(8e6), send: traffic(2e6) },
    };
    const archive = await archiveOf([
      there.delay(T0, { loss: 0.1 }),
      there.udp(T0, { bps: 5e8 }),
      pathOf('ams', 'edge/ge-2/1/0').failed(T0, { test: 'snmp', fields: polled }),
    ]);
    const summary = 'http://ggf.org/ns/nmwg/characteristic/delay/summary/20070921';
    const delay = await dataOf(archive, chain(path(summary, '192.0.2.1', 'FRA')));
    expect(datums(delay)).toMatchObject([{ min_delay: '0.004', sent: '20', loss: '2' }]);
    expect(xpath(delay, 'namespace-uri(//~datum)')).toBe(`${summary}/`);
    const iperf = path('http://ggf.org/ns/nmwg/tools/iperf/2.0/');
    const rates = async (protocol) =>
      datums(await dataOf(archive, chain(iperf + parameters({ protocol }))));
    expect([await rates('UDP'), await rates('TCP')]).toMatchObject([
      [{ throughput: '500000000' }],
      [],
    ]);
    const port = `<nmwg:subject><nmwgt:interface><nmwgt:hostName>edge</nmwgt:hostName>
      <nmwgt:ifName>ge-2/1/0</nmwgt:ifName><nmwgt:direction>out</nmwgt:direction>
      </nmwgt:interface></nmwg:subject><nmwg:eventType>utilization</nmwg:eventType>`;
    for (const resolution of [0, 300]) {
      expect(values(await dataOf(archive, chain(port, { resolution })))).toEqual(['2000000']);
    }
  });

  it('merges metadata, and answers each trigger by itself', async () => {
    const xml = await dataOf(
      await climbing(),
      `<nmwg:metadata id="pair">${path('path.delay.oneWay', 'fra', 'ams')}</nmwg:metadata>
      <nmwg:metadata id="loss" metadataIdRef="pair"><nmwg:eventType>path.loss.oneWay</nmwg:eventType></nmwg:metadata>
      <nmwg:data metadataIdRef="loss"/><nmwg:data metadataIdRef="none"/><nmwg:data metadataIdRef="pair"/>`,
    );
    expect(eventTypes(xml)).toEqual([
      'path.loss.oneWay',
      'error.ma.structure',
      'path.delay.oneWay',
    ]);
    expect(lines(xml, '//~metadata/@metadataIdRef').join('')).toMatch(/"loss".*"none".*"pair"/);
    expect(values(xml)).toEqual(['0', '0.006']);
  });

  it('names what is wrong with a result code', async () => {
    const archive = await climbing();
    const delay = path('path.delay.oneWay');
    const loop = '<nmwg:metadata id="a" metadataIdRef="a"/><nmwg:data metadataIdRef="a"/>';
    for (const [content, code, text, type = 'SetupDataRequest', settings] of [
      [chain(delay), 'error.ma.message.type', /"constructor"/, 'constructor'],
      ['', 'error.ma.no_metadata_data_pair', /data element/],
      ['<nmwg:data/>'.repeat(101), 'error.ma.message.content', /100/],
      [loop, 'error.ma.chaining', /loop/],
      [chain(path('path.speed')), 'error.ma.event_type', /"path.speed"/],
      [chain(path('path.delay.oneWay', 'lon')), 'error.ma.storage', /0 results/],
      [chain(delay.replace('nmwgt:src', 'nmwgt:via')), 'error.ma.invalid_subject', /"via"/],
      [chain(`<nmwg:key>${parameters({ maKey: 'x' })}</nmwg:key>`), 'error.ma.invalid_key', /"x"/],
      [chain(delay, { starttime: S0 }), 'error.ma.parameters', /"starttime"/],
      [chain(delay, { startTime: T0 }), 'error.ma.select', /^startTime: .* seconds/],
      [chain(delay, { startTime: S0, endTime: S0 }), 'error.ma.select', /before/],
      [chain(delay, { resolution: -1 }), 'error.ma.select', /^resolution: /],
      [chain(delay, { consolidationFunction: 'SUM' }), 'error.ma.select', /"SUM"/],
      [chain(delay), 'error.ma.select', /longer than/, undefined, { mostMiB: 0.005 }],
      [chain(delay, { endTime: S0 }), 'path.delay.oneWay', /0 results/],
    ]) {
      const xml = await answer(archive, type, content, settings);
      const result = "//~datum[namespace-uri()='http://ggf.org/ns/nmwg/result/2.0/']";
      const found = xpath(xml, `concat(//~eventType, '|', count(//~datum), '|', ${result})`);
      expect(found.split('|')).toEqual([code, '1', expect.stringMatching(text)]);
    }
  });
});

describe('the reader', () => {
  const nested = (depth) => message('x', '<a>'.repeat(depth - 1) + '</a>'.repeat(depth - 1));

  it.each([
    ['a DTD', `<!DOCTYPE a [<!ENTITY b "c">]>${message('&b;', '')}`, /DTD/],
    ['a DTD in UTF-16', Buffer.from('\ufeff<!DOCTYPE a><a/>', 'utf16le'), /DTD/],
    ['an unknown entity', message('x', '&b;'), /well-formed/],
    ['a cut message', message('x', '').slice(0, -15), /well-formed/],
    ['nothing', '', /well-formed/],
    ['broken UTF-8', Buffer.from('<a>\xff</a>', 'latin1'), /UTF-8/],
    ['depth', nested(33), /deeper than 32/],
    ['many tags', message('x', '<a/>'.repeat(5000)), /5000 tags/],
    ['size', message('x', ' '.repeat(128 * 1024)), /128 KiB/],
    ['another namespace', '<message xmlns="urn:x"/>', /namespace/],
  ])('refuses %s', (_, text, cause) => {
    expect(() => readRequest(Buffer.from(text))).toThrow(cause);
  });

  it('takes what is within the limits, in any prefix and declared encoding', () => {
    expect(readRequest(Buffer.from(nested(32))).type).toBe('x');
    const text = `<?xml version='1.0' encoding='ISO-8859-1'?><message xmlns="${BASE}" id="Zürich"/>`;
    expect(readRequest(Buffer.from(text, 'latin1')).id).toBe('Zürich');
  });

  it('fails only with a result code, however a request is damaged', () => {
    const whole = message('SetupDataRequest', chain(path('path.delay.oneWay')));
    const damage = fc.tuple(fc.nat(whole.length), fc.nat(20), fc.string());
    fc.assert(
      fc.property(damage, ([at, cut, text]) => {
        try {
          readRequest(Buffer.from(whole.slice(0, at) + text + whole.slice(at + cut)));
          return true;
        } catch (error) {
          return error instanceof ResultError;
        }
      }),
      { seed: 8, numRuns: 200 },
    );
  });
});
