import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseMesh } from '../../../src/mesh/mesh.js';
import { importTemplate } from '../../../src/mesh/psconfig/import.js';

test.for([
  ['example-1-simple', 3, ['tcp every 6', 'delay continuous 6', 'trace every 6'], /^archives\./],
  ['example-4-snmp', 3, [], /^tasks.task-snmp .*snmpget/],
  ['example-5-classes', 6, ['tcp every 6', 'delay continuous 6', 'trace every 6'], /\.slip /],
])('converts %s', async ([name, hosts, tasks, omission], { skip }) => {
  const file = `../shared/reference/psconfig/${name}.json`;
  skip(!existsSync(file), "perfSONAR's example templates are absent");
  const { yaml, omissions } = await importTemplate(readFileSync(file), file);
  const mesh = await parseMesh(yaml, 'mesh.yaml');
  expect(mesh.hosts.size).toBe(hosts);
  expect(
    [...mesh.tasks.values()].map(
      ({ probe, when, paths }) => `${probe.name} ${when.kind} ${paths.length}`,
    ),
  ).toEqual(tasks);
  expect(omissions).toContainEqual(expect.stringMatching(omission));
});

test('converts a disjoint group, and lists the rest without its secrets', async () => {
  const ends = { source: '{% address[0] %}', dest: '{% address[1] %}' };
  const template = {
    addresses: {
      a: { address: '10.0.0.1' },
      b: { address: '10.0.0.2' },
      'c d': { address: '10.0.0.3', 'no-agent': true },
    },
    archives: { x: { data: { token: 'secret' } } },
    groups: {
      g: {
        type: 'disjoint',
        'a-addresses': [{ name: 'a' }],
        'b-addresses': [{ name: 'b' }, { name: 'c d' }],
        excludes: [{ 'local-address': { name: 'a' }, 'target-addresses': [{ name: 'b' }] }],
      },
    },
    tests: {
      u: {
        type: 'throughput',
        spec: { ...ends, udp: true, bandwidth: 5e7, 'ip-tos': 184, 'zero-copy': true },
      },
    },
    schedules: { s: { repeat: 'PT1H30M' }, m: { repeat: 'P1M' } },
    tasks: {
      t: { group: 'g', test: 'u', schedule: 's' },
      monthly: { group: 'g', test: 'u', schedule: 'm' },
    },
  };
  const { yaml, omissions } = await importTemplate(Buffer.from(JSON.stringify(template)), 't.json');
  expect(parse(yaml).tasks).toEqual({
    t: {
      test: 'udp',
      rate: 5e7,
      dscp: 46,
      every: '1h30m',
      pairs: [
        ['a', 'c-d'],
        ['b', 'a'],
      ],
    },
  });
  expect(omissions.map((line) => line.split(' (')[0])).toEqual([
    'addresses.c d.no-agent',
    'archives.x',
    'tests.u.spec.zero-copy',
    'tasks.monthly',
  ]);
  expect(yaml).not.toContain('secret');
});

test('refuses a file that is no template', async () => {
  await expect(importTemplate(Buffer.from('{}'), 't.json')).rejects.toThrow(/not a pSConfig/);
});
