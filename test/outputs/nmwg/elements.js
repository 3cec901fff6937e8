import { spawnSync } from 'node:child_process';

export const BASE = 'http://ggf.org/ns/nmwg/base/2.0/';

/** What libxml2 makes of an XPath expression. It throws for any complaint, of namespaces too. */
export function xpath(xml, expression) {
  // xmllint has no flag for prefixes, so `~name` stands for an element of any namespace.
  const plain = expression.replace(/~(\w+)/g, "*[local-name()='$1']");
  const run = spawnSync('xmllint', ['--nonet', '--xpath', plain, '-'], {
    input: xml,
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  if (!/^(XPath set is empty\n)?$/.test(run.stderr)) throw new Error(run.stderr);
  return run.stdout.replace(/\n$/, '');
}

export const lines = (xml, expression) => xpath(xml, expression).split('\n').filter(Boolean);

/** The attributes of the datums of an event type, or of all. */
export function datums(xml, eventType) {
  const of = eventType ? `[@metadataIdRef=//~metadata[~eventType='${eventType}']/@id]` : '';
  return lines(xml, `//~data${of}/~datum[@timeValue]`).map((line) =>
    Object.fromEntries([...line.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, text]) => [key, text])),
  );
}

export const eventTypes = (xml) => lines(xml, '//~eventType/text()');

export const parameter = (xml, name) => xpath(xml, `string(//~parameter[@name='${name}'])`);

export const parameters = (values, prefix = 'nmwg') =>
  `<${prefix}:parameters id="p">${Object.entries(values)
    .map(([name, value]) => `<nmwg:parameter name="${name}">${value}</nmwg:parameter>`)
    .join('')}</${prefix}:parameters>`;

export const message = (type, content) => `<nmwg:message id="m1" type="${type}" xmlns:nmwg="${BASE}"
  xmlns:nmwgt="http://ggf.org/ns/nmwg/topology/2.0/"
  xmlns:select="http://ggf.org/ns/nmwg/ops/select/2.0/">${content}</nmwg:message>`;

/** The chain of the measurement archive's interface specification: metadata, selection, trigger. */
export const chain = (metadata, selection = {}, id = 'a') => `
  <nmwg:metadata id="${id}1">${metadata}</nmwg:metadata>
  <nmwg:metadata id="${id}2">
    <select:subject id="s" metadataIdRef="${id}1"/>${parameters(selection, 'select')}
    <nmwg:eventType>http://ggf.org/ns/nmwg/ops/select/2.0</nmwg:eventType>
  </nmwg:metadata>
  <nmwg:data id="${id}" metadataIdRef="${id}2"/>`;

export const path = (eventType, src = 'ams', dst = 'fra') => `
  <nmwg:subject id="s"><nmwgt:endPointPair>
    <nmwgt:src type="hostname" value="${src}"/><nmwgt:dst type="hostname" value="${dst}"/>
  </nmwgt:endPointPair></nmwg:subject>
  <nmwg:eventType>${eventType}</nmwg:eventType>`;
