import { expect, it, vi } from 'vitest';
import { runDocument, runQuery } from '../../../src/archive/query/query.js';
import { ldifDocument } from '../../../src/outputs/ldif/document.js';
import { nmwgDocument } from '../../../src/outputs/nmwg/document.js';
import { readRequest, respond } from '../../../src/outputs/nmwg/index.js';
import { MINUTE, opened, pathOf, store, T0 } from '../../analysis/fixture.js';
import { chain, message, path } from '../../outputs/nmwg/elements.js';

function polled(destination, minute) {
  const way = (rateBps) => ({ rateBps, utilisationPercent: null, errors: 0, discards: 0 });
  const figures = { oper: 'up', speedBps: null, receive: way(1e8), send: way(3e8) };
  const fields = { status: 'ok', error: undefined, interface: figures };
  return pathOf('noc', destination).failed(T0 + minute * MINUTE, { test: 'snmp', fields });
}

async function site() {
  const archive = await opened();
  await store(archive, [
    ...[0, 10, 20].map((minute) => pathOf('noc', 'edge').rtt(T0 + minute * MINUTE)),
    pathOf('noc', 'core').rtt(T0),
    ...[polled('edge/ge-2/1/0.102', 5), polled('edge/eth1', 15), polled('edge2/eth0', 6)],
  ]);
  return archive;
}

async function output(run) {
  const [printed, told] = [[], []];
  await run({ print: (pieces) => printed.push(...pieces), tell: (line) => told.push(line) });
  return { text: printed.join(''), told };
}

const ask = (archive, metadata) =>
  respond(readRequest(Buffer.from(message('SetupDataRequest', chain(metadata)))), {
    archive,
    nowMs: T0 + 60 * MINUTE,
  });

it.each([undefined, '5m'])("lists a device's interfaces with it, in order (%s)", async (level) => {
  const archive = await site();
  const ends = async (filter) => {
    const query = { filter, resolution: level, formatName: 'text' };
    return (await output((terminal) => runQuery(archive, query, terminal))).text.match(/edge\S*/g);
  };
  const all = ['edge', 'edge/ge-2/1/0.102', 'edge', 'edge/eth1', 'edge'];
  expect(await ends({ destination: 'edge' })).toEqual(all);
  expect(await ends({ destination: 'edge', since: new Date(T0 + 10 * MINUTE) })).toEqual(
    all.slice(2),
  );
  expect(await ends({ destination: 'edge', test: 'rtt' })).toEqual(['edge', 'edge', 'edge']);
  expect(await ends({ destination: 'edge/eth1' })).toEqual(['edge/eth1']);
});

it('has them in NM-WG, and says that LDIF has no place for them', async () => {
  const archive = await site();
  const query = { filter: { destination: 'edge', test: 'snmp' } };
  const xml = await output((terminal) => runDocument(archive, nmwgDocument, query, terminal));
  expect(xml.text.match(/(?<=<nmwgt:ifName>)[^<]+/g)).toHaveLength(4);
  const polls = { filter: { test: 'snmp' } };
  const ldif = await output((terminal) => runDocument(archive, ldifDocument, polls, terminal));
  expect(ldif.told).toEqual(['Records of "snmp" match, but hold no figure that this format has.']);
});

it("answers for an interface as the measurement archive's specification names it", async () => {
  const archive = await site();
  const of = (parts) => `<nmwg:subject><nmwgt:interface>${parts}
    <nmwgt:direction>out</nmwgt:direction></nmwgt:interface></nmwg:subject>
    <nmwg:eventType>utilization</nmwg:eventType>`;
  const address = '<nmwgt:ifAddress type="ipv4">192.0.2.2</nmwgt:ifAddress>';
  const name = '<nmwgt:ifName>ge-2/1/0.102</nmwgt:ifName>';
  for (const parts of [address + name, '<nmwgt:hostname>edge2</nmwgt:hostname>']) {
    expect((await ask(archive, of(parts))).match(/ value="\d+"/g)).toEqual([' value="300000000"']);
  }
  expect(await ask(archive, of(address.replace('2.2', '2.3') + name))).toMatch('error.ma.storage');
  expect(await ask(archive, of(address))).toMatch('Add an ifName');
});

it('reads the newest record only of the path that a request names', async () => {
  const archive = await site();
  const latest = vi.spyOn(archive, 'latest');
  expect(await ask(archive, path('path.loss.roundTrip', 'noc', 'core'))).toMatch('"192.0.2.2"');
  expect(latest.mock.calls).toEqual([
    [{ source: 'noc', destination: 'core', test: 'rtt', task: 'rtt' }],
  ]);
});
