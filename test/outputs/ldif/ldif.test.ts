import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openArchive } from '../../../src/archive/archive.js';
import { gridftpFormat } from '../../../src/archive/ingest/gridftp.js';
import { ldifDocument } from '../../../src/outputs/ldif/document.js';
import { entryText, rdnOf } from '../../../src/outputs/ldif/syntax.js';
import { all, every, MINUTE, opened, pathOf, scratch, store, T0 } from '../../analysis/fixture.js';
import { lineOf } from '../../archive/ingest/transfer-log.js';
import { entryPoint, start } from '../../cli/child.js';
import { needs } from '../../lab/needs.js';
import { succeed } from '../../lab/process.js';
import { shipped, startSlapd } from './slapd.js';

const GRID = 'Mds-Vo-name=datagrid,o=grid';
const MEASURED = '(objectClass=NetworkMeasurement)';
const spread = (min, median, max) => ({ min, median, p95: max, p99: max, max });
const ldifOf = async (archive, query = {}) =>
  (await all(ldifDocument(archive, { filter: {}, ...query }))).join('');

async function archiveOf(records) {
  const archive = await opened({ data: scratch() });
  await store(archive, records);
  return archive;
}

function refresh({ folder, client }, ldif, base = GRID) {
  writeFileSync(join(folder, 'new.ldif'), ldif);
  return succeed([shipped('refresh.sh'), base, join(folder, 'new.ldif'), ...client]);
}

function gridRecords() {
  const path = pathOf('ams', 'fra', { noiseNs: 0, packets: 200 });
  const transfer = (second, NBYTES) =>
    gridftpFormat.parse(
      lineOf({ START: `202403010000${second}.0`, DATE: `202403010000${second + 1}.0`, NBYTES }),
    );
  const step = (ms, bps) => {
    const series = { kind: 'sweep', id: 'sweep', step: ms };
    return path.udp(T0 + ms, { bps, fields: { series } });
  };
  const tcp = {
    test: 'tcp',
    parameters: { streams: 4 },
    throughput: { receiveBps: 941_500_000.4 },
  };
  return [
    ...every(MINUTE, T0, T0 + 10 * MINUTE, (ms) =>
      path.delay(ms, {
        baseNs: 9_250_000,
        loss: 0.015,
        fields: { parameters: { payload: 14 }, ipdvNs: spread(-900, 0, 12_500) },
      }),
    ),
    path.failed(T0 + 10 * MINUTE),
    path.rtt(T0, { fields: { roundTripNs: spread(18e6, 18.5e6, 30e6), echoNs: { mean: 19e6 } } }),
    path.trace(T0, ['192.0.2.9', null, '192.0.2.2']),
    path.udp(T0, { task: 'tcp', fields: tcp }),
    ...[step(0, 200e6), step(1, 800e6), step(2, 100e6)],
    ...[transfer(10, 500e6), transfer(20, 100), transfer(30, 0)],
    pathOf('ams', 'lon').delay(T0, {
      baseNs: 10e6,
      noiseNs: 0,
      fields: { clock: { synchronized: false } },
    }),
    pathOf('ams', 'stepped').delay(T0, { fields: { clock: { stepped: true } } }),
    pathOf('ams', 'dark').delay(T0, { loss: 1 }),
    pathOf('ams', 'refusing').failed(T0),
  ];
}

describe('LDIF', () => {
  it('escapes what RFC 4514 lists', () => {
    expect(rdnOf('cn', '# "a",+;<>\\\0é#  ')).toBe(
      String.raw`cn=\23 \22a\22\2C\2B\3B\3C\3E\5C\00é# \20`,
    );
  });

  it('writes any value in short lines of ASCII that unfold to it', () => {
    const values = fc.string({ unit: 'binary', minLength: 1, size: 'medium' });
    const edges = fc.stringMatching(/^[ :<a]{1,200}$/);
    fc.assert(
      fc.property(fc.oneof(values, edges), (value) => {
        const text = entryText('o=x', [['cn', value]]);
        expect(text).toMatch(/^([ -~]{1,76}\n)+\n$/);
        const [, coded, rest] = /^cn:(:?) +(.*?) *$/m.exec(text.replaceAll('\n ', ''));
        expect(coded ? Buffer.from(rest, 'base64').toString() : rest).toBe(value);
        if (/^[:<]/.test(value)) expect(coded).toBe(':');
      }),
    );
  });

  it('marks figures as stale once the measurements have stopped', async () => {
    const path = pathOf('ams', 'fra');
    const archive = await archiveOf(every(MINUTE, T0, T0 + 10 * MINUTE, (ms) => path.delay(ms)));
    const marks = async (minutes) => {
      const ldif = await ldifOf(archive, { filter: { until: new Date(T0 + minutes * MINUTE) } });
      return [/^MetricName/gm, /^Parameter: state:stale$/gm].map((it) => ldif.match(it)?.length);
    };
    expect(await marks(11)).toEqual([5, undefined]);
    expect(await marks(600)).toEqual([5, 5]);
  });

  it('forecasts from no more history than it is told', async () => {
    const path = pathOf('ams', 'fra');
    const archive = await archiveOf(every(MINUTE, T0, T0 + 10 * MINUTE, (ms) => path.delay(ms)));
    expect(await ldifOf(archive, { history: '1h' })).toMatch('MetricPrediction');
    expect(await ldifOf(archive, { history: '2m' })).not.toMatch('MetricPrediction');
    await expect(ldifOf(null, { history: 'long' })).rejects.toThrow('history');
  });

  it('refuses a base that is no DN, and rollups', async () => {
    await expect(ldifOf(null, { base: 'example.org' })).rejects.toThrow('is not a DN');
    await expect(ldifOf(null, { base: 'o=a,,o=b' })).rejects.toThrow('is not a DN');
    await expect(ldifOf(null, { resolution: '1h' })).rejects.toThrow('--resolution');
  });
});

describe.runIf(needs('slapd', 'ldapsearch'))("in Debian's slapd", () => {
  let slapd;
  beforeAll(async () => {
    const data = mkdtempSync(join(tmpdir(), 'pathgauge-ldif-'));
    const archive = await openArchive({ data });
    await store(archive, gridRecords());
    const hosts = [
      { name: 'ams', address: '192.0.2.1', site: 'Amsterdam' },
      { name: 'fra', address: '192.0.2.7', site: 'Frankfurt' },
    ];
    const mesh = { hosts: new Map(hosts.map((host) => [host.name, host])), tasks: new Map() };
    slapd = await startSlapd('slapd.conf', await ldifOf(archive, { mesh }));
    await archive.close();
    rmSync(data, { recursive: true });
  });
  afterAll(() => slapd?.close());

  const figures = (entries) =>
    entries.map((each) => [each.MetricName, each.MetricValue, each.MetricUnit].join(' ').trim());
  const destinations = async (filter) =>
    (await slapd.search(`(&${MEASURED}${filter})`)).map(({ DestHost }) => DestHost[0]).sort();

  it("finds a site's monitor, and below it all measurements between two hosts", async () => {
    const monitors = (site) =>
      slapd.search(`(&(objectClass=NetworkMonitorElement)(LocalSite=${site}))`);
    const [monitor] = await monitors('amsterdam');
    expect(monitor).toMatchObject({ LocalHost: ['ams'], MonitorToolIsLocal: ['TRUE'] });
    const targets = (await monitors('Frankfurt')).map(
      (each) => `${each.nmId} ${each.MonitorToolIsLocal}`,
    );
    expect(targets.sort()).toEqual(['192.0.2.7/dummy FALSE', 'fra/dummy FALSE']);
    const found = await slapd.search(
      `(&${MEASURED}(&(SourceHost=ams)(DestHost=fra)))`,
      monitor.dn[0],
    );
    expect(figures(found).sort()).toEqual([
      'hopcount 3',
      'onewaydelay 9.25 ms',
      'onewayipdv 12.5 us',
      'onewayloss 1.5 %',
      'rtt 18.5 ms',
      'rttavg 19 ms',
      'rttmax 30 ms',
      'rttmin 18 ms',
      'tcpthroughput 941500000 bit/s',
      'twowayipdv 0 us',
      'twowayloss 0 %',
      'udpthroughput 800000000 bit/s',
      'wirerate 836000000 bit/s',
    ]);
  });

  it('answers for the round trip between two hosts', async () => {
    const names = '(|(MetricName=rtt)(MetricName=rttavg))';
    const found = await slapd.search(`(&${MEASURED}${names}(SourceHost=ams)(DestHost=fra))`);
    expect(figures(found).sort()).toEqual(['rtt 18.5 ms', 'rttavg 19 ms']);
  });

  it('dates a figure, and says that a later test failed', async () => {
    const [delay] = await slapd.search(`(&${MEASURED}(MetricName=onewaydelay)(DestNE=Frankfurt))`);
    expect(delay).toMatchObject({
      dn: [
        `NMMeasureId=test:delay/task:delay/onewaydelay,DestHost=fra,SourceHost=ams,nmId=ams/pathgauge,${GRID}`,
      ],
      MetricTime: ['20240301001000.0Z'],
      Parameter: ['packetsize:42', 'task:delay', 'state:stale'],
      pathgaugeNote: ['the newest test failed'],
    });
  });

  it('compares numbers and times', async () => {
    const delay = '(MetricName=onewaydelay)';
    expect(await destinations(`${delay}(pathgaugeValue>=9500000)`)).toEqual(['lon']);
    expect(await destinations(`${delay}(pathgaugeValue<=9500000)`)).toEqual(['fra']);
    expect(await destinations('(MetricName=*loss)(pathgaugeValue>=15000)')).toEqual([
      'dark',
      'fra',
    ]);
    expect(await destinations(`${delay}(MetricTime>=202403010105+0100)`)).toEqual(['fra']);
  });

  it('has no figure that was not measured or that a clock spoilt', async () => {
    expect(await destinations('(MetricName=onewaydelay)')).toEqual(['fra', 'lon']);
    expect(await destinations('(Parameter=clock:unsynchronized)')).toEqual(['lon']);
    expect(await slapd.search('(DestHost=refusing)')).toEqual([]);
    expect(figures(await slapd.search('(MetricName=gridftpthroughput)'))).toEqual([
      'gridftpthroughput 4000000000 bit/s',
    ]);
  });

  it('has forecasts where there is history, each for its time', async () => {
    const valid = (time) =>
      slapd.search(
        `(&(objectClass=NetworkPrediction)(PredictTime<=${time})(PredictExpire>=${time}))`,
      );
    const found = await valid('20240301001100Z');
    expect(found.sort((a, b) => a.dn[0].localeCompare(b.dn[0]))).toMatchObject([
      { MetricName: ['onewaydelay'], MetricPrediction: ['9.25'], pathgaugeError: ['0'] },
      { MetricName: ['onewayloss'], MetricPrediction: ['1.5'], MetricUnit: ['%'] },
    ]);
    expect(await valid('20240301010000Z')).toEqual([]);
  });

  it('has the same schema from cn=config, takes awkward names, and is refreshed', async () => {
    const names = [
      ...['a,b=c+d', ' lead', 'trail ', '#1', '"q";<>\\', 'Zürich', 'Zu\u0308rich', '東京', '😀'],
      ...['2001:db8::1%eth0', ':x', 'two\ndn: o=x', 'nul\0', 'AMS', 'ams', 'a  b', 'a b', '*(x)'],
      ...['n'.repeat(253), 'é,'.repeat(400), 'x'.repeat(200), 'ẞ', 'ß', 'İ', 'i', '\u00a0a', 'a'],
    ];
    const records = [...names, '', ' '].flatMap((name) => [
      pathOf(name, 'hub').trace(T0, ['192.0.2.2']),
      pathOf('hub', name).trace(T0, ['192.0.2.2'], { task: name }),
    ]);
    const ldif = await ldifOf(await archiveOf(records));
    const other = await startSlapd('cn=config', ldif);
    onTestFinished(() => other.close());
    const sources = async () =>
      (await other.search(`(&${MEASURED}(DestHost=hub))`)).map(({ SourceHost }) => SourceHost[0]);
    expect(await sources()).toEqual(expect.arrayContaining(names));
    expect(await other.search(MEASURED)).toHaveLength(records.length);
    expect(await other.search(`(&${MEASURED}(SourceHost=a,b=c+d))`)).toHaveLength(1);
    const schemaOf = (server) =>
      server.search(
        '(objectClass=*)',
        'cn=Subschema',
        '-s',
        'base',
        'attributeTypes',
        'objectClasses',
      );
    expect(await schemaOf(other)).toEqual(await schemaOf(slapd));

    const before = await other.search(MEASURED, GRID, '*', 'entryCSN');
    await refresh(other, ldif);
    expect(await other.search(MEASURED, GRID, '*', 'entryCSN')).toEqual(before);
    await refresh(other, '');
    expect(await other.search('(objectClass=*)')).toMatchObject([{ dn: [GRID] }]);
  });

  it('is refreshed in place from the command line, beside entries of others', async () => {
    const base = 'ou=net,o=grid';
    const units = ['ou=net', 'ou=other,ou=net'].map(
      (rdns) => `dn: ${rdns},o=grid\nobjectClass: organizationalUnit\n\n`,
    );
    await succeed(['ldapadd', ...slapd.client], units.join(''));
    const path = pathOf('a', 'b');
    const trace = (ms, hops) => path.trace(T0 + ms, Array(hops).fill('192.0.2.2'));
    const first = [
      trace(0, 2),
      path.failed(T0 + 1, { test: 'trace' }),
      pathOf('a', 'gone').rtt(T0),
    ];
    await refresh(slapd, await ldifOf(await archiveOf(first), { base }), base);
    const hopcount = () => slapd.search('(MetricName=hopcount)', base, '*', 'entryUUID');
    const [before] = await hopcount();
    expect(before).toMatchObject({ MetricValue: ['2'], pathgaugeNote: [expect.any(String)] });

    const data = scratch();
    await store(await opened({ data }), [trace(MINUTE, 5), pathOf('a', 'new').rtt(T0)]);
    const words = ['query', '--data', data, '--format', 'ldif', '--base', base];
    await refresh(slapd, (await start([entryPoint, ...words]).done).stdout, base);
    await expect(refresh(slapd, 'start  from  to\n', base)).rejects.toThrow('is not LDIF');
    const [after] = await hopcount();
    expect(after).toMatchObject({ MetricValue: ['5'], entryUUID: before.entryUUID });
    expect(after.pathgaugeNote).toBeUndefined();
    expect(await slapd.search('(|(DestHost=gone)(LocalHost=gone))', base)).toEqual([]);
    expect(await slapd.search('(|(LocalHost=new)(ou=other))', base)).toHaveLength(2);
  });
});
