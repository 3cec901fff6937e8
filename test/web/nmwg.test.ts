import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseMesh } from '../../src/mesh/mesh.js';
import { every, MINUTE, opened, pathOf, scratch, store } from '../analysis/fixture.js';
import { needs } from '../lab/needs.js';
import { BASE, chain, datums, eventTypes, lines } from '../outputs/nmwg/elements.js';
import { message, parameter, path, xpath } from '../outputs/nmwg/elements.js';
import { call, serve } from './site.js';

/** The positions are those of the example in E2EMon's design, and one south and west. */
const MESH = `hosts:
  muc:
    address: 192.0.2.3
    position: [48.2617222, 11.6665306]
    country: Germany
    city: Munich
    institution: Leibniz <Rechenzentrum> & Co
  fra: { address: 192.0.2.2, position: [-22.9999999, -43.5] }
  ams: 192.0.2.1
tasks:
  delay: { test: delay, schedule: hades, report: 1m }
links:
  LRZ-SARA-DEISA-001:
    segments:
      south: { between: [muc, fra], ends: [DFN-LRZ, DFN-FRA], domain: DFN }
      border: { ends: [DFN-FRA, SURFnet-FRA], type: ID_Link, domain: DFN, admin: Maintenance }
      west: { between: [fra, ams], ends: [SURFnet-FRA, SURFnet-SARA], domain: SURFnet }
`;

/** As in E2EMon's design: no trigger, no chain, and `select` is not declared. */
const statusRequest = (time) => `<nmwg:message type="SetupDataRequest" xmlns:nmwg="${BASE}">
  <nmwg:metadata id="meta1"><nmwg:eventType>Path.Status</nmwg:eventType></nmwg:metadata>
  <nmwg:metadata id="meta2"><select:parameters>
    <select:parameter name="time">${time}</select:parameter>
  </select:parameters></nmwg:metadata></nmwg:message>`;

const DELAY = message('SetupDataRequest', chain(path('path.delay.oneWay', 'muc', 'fra')));

const enveloped = (namespace, body) =>
  `<e:Envelope xmlns:e="${namespace}"><e:Header/><e:Body>${body}</e:Body></e:Envelope>`;

/** Munich and Frankfurt reach each other; all packets between Frankfurt and Amsterdam are lost. */
async function served(settings = {}) {
  const archive = await opened({ data: scratch() });
  const nowMs = Date.now();
  const records = ['muc fra', 'fra muc', 'fra ams', 'ams fra'].flatMap((name) => {
    const loss = name.includes('ams') ? 1 : 0;
    const way = pathOf(...name.split(' '), { baseNs: 3e6, noiseNs: 0, loss });
    return every(MINUTE, nowMs - 5 * MINUTE, nowMs, (ms) => way.delay(ms));
  });
  await store(archive, records);
  return serve(archive, { mesh: await parseMesh(MESH, '/mesh.yaml'), ...settings });
}

const post = (web, body, query = {}, headers = {}) =>
  call(web, 'nmwg', query, { method: 'POST', body, headers });
const textOf = async (response) => (await response).text();

describe.runIf(needs('xmllint'))('the XML routes', () => {
  it('answer in the envelope that was sent', async () => {
    const web = await served();
    for (const [namespace, type] of [
      [BASE, 'text/xml'],
      ['http://schemas.xmlsoap.org/soap/envelope/', 'text/xml'],
      ['http://www.w3.org/2003/05/soap-envelope', 'application/soap+xml'],
    ]) {
      const response = await post(web, namespace === BASE ? DELAY : enveloped(namespace, DELAY));
      expect(response.headers.get('content-type')).toBe(`${type}; charset=utf-8`);
      const xml = await response.text();
      expect(xpath(xml, 'concat(namespace-uri(/*), //~src/@value)')).toBe(`${namespace}192.0.2.3`);
      expect(datums(xml).map(({ value }) => value)).toEqual(Array(5).fill('0.003'));
    }
  });

  it('need the token', async () => {
    const [tokenFile, token] = [join(scratch(), 'token'), 'a-token-of-enough-length'];
    writeFileSync(tokenFile, token, { mode: 0o600 });
    const web = await served({ tokenFile });
    const bearer = { Authorization: `Bearer ${token}` };
    const all = [post(web, DELAY, {}, bearer), post(web, DELAY), call(web, 'links.xml')];
    expect((await Promise.all(all)).map(({ status }) => status)).toEqual([200, 401, 401]);
  });

  it('give a result code with the status for what cannot be read or served', async () => {
    const web = await serve(undefined);
    for (const [body, status, code] of [
      ['<!DOCTYPE a><a/>', 400, 'error.common.parse_error'],
      [' '.repeat(2 ** 20), 413, 'error.common.parse_error'],
      [DELAY, 503, 'error.ma.transport'],
    ]) {
      const response = await post(web, body);
      expect([response.status, ...eventTypes(await response.text())]).toEqual([status, code]);
    }
  });

  it("give E2EMon a domain's points and segments", async () => {
    const web = await served();
    const xml = await textOf(post(web, statusRequest('now'), { domain: 'DFN' }));
    const timeless = (text) => text.replace(/timeValue="\d+"/g, '');
    expect(timeless(xml)).toBe(timeless(await textOf(call(web, 'links.xml', { domain: 'DFN' }))));
    expect(xpath(xml, 'string(/*/@type)')).toBe('E2E_Link_status_information');
    expect(parameter(xml, 'DomainName')).toBe('DFN');
    expect(lines(xml, '//~node[@id]/*/text()')).toEqual([
      ...[
        'TopologyPoint',
        'DFN-LRZ',
        'Germany',
        'Munich',
        'Leibniz &lt;Rechenzentrum&gt; &amp; Co',
      ],
      ...['48 15 42.20 N', '11 39 59.51 E'],
      ...['TopologyPoint', 'DFN-FRA', '23 00 00.00 S', '43 30 00.00 W'],
    ]);
    const link = 'LRZ-SARA-DEISA-001';
    expect(lines(xml, '//~link//text()[normalize-space()]')).toEqual([
      ...[`${link}/south`, link, 'NREN_Link', 'EndPoint', 'DemarcPoint'],
      ...[`${link}/border`, link, 'ID_Link', 'DemarcPoint', 'DemarcPoint'],
    ]);
    const states = (text) =>
      lines(text, '//~data[@metadataIdRef=//~metadata[*/~link]/@id]/*/*/text()');
    expect(states(xml)).toEqual(['Up', 'NormalOperation', 'Unknown', 'Maintenance']);
    expect(states(await textOf(call(web, 'links.xml', { domain: 'surfnet' })))).toEqual([
      'Down',
      'NormalOperation',
    ]);
  });

  it('neither guess a domain nor pass the present off as the past', async () => {
    const web = await served();
    expect(await textOf(post(web, statusRequest('now')))).toMatch(/several domains.*DFN.*SURFnet/);
    expect((await call(web, 'links.xml', { domain: 'DNF' })).status).toBe(400);
    const past = await textOf(post(web, statusRequest('1148370000'), { domain: 'DFN' }));
    expect(eventTypes(past)).toEqual(['error.ma.select']);
  });

  it('report each measured pair without a mesh', async () => {
    const xml = await textOf(call(await served({ mesh: undefined }), 'links.xml'));
    expect(lines(xml, '//~stateOper/text()').sort()).toEqual(['Down', 'Up']);
  });
});
