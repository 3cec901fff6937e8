import fc from 'fast-check';
import { expect, it } from 'vitest';
import { limitsByHost, planPorts, socketsOf } from '../../../src/mesh/agent/demand.js';
import { resolveOptions } from '../../../src/options/table.js';
import { probes } from '../../../src/probes/index.js';
import { serveOptions } from '../../../src/server/options.js';

const usual = resolveOptions(serveOptions, {});

it('gives 1,000 continuous sessions two of everything, and other hosts nothing', () => {
  const task = {
    probe: probes.find(({ name }) => name === 'delay'),
    inputs: { continuous: true, direction: 'to' },
    paths: [{ from: 'a', to: 'b' }],
  };
  const mesh = {
    hosts: new Map(['a', 'b', 'c'].map((name) => [name, { name }])),
    tasks: new Map(Array.from({ length: 1000 }, (_, i) => [i, task])),
  };
  const limits = limitsByHost(mesh, 'b', usual);
  expect(limits.get('a').maxPeerSessions).toBeGreaterThanOrEqual(2000);
  expect(limits.get('a').maxPeerConnections).toBeGreaterThanOrEqual(2000);
  expect(limits.get('c')).toEqual(usual);
  expect(['a', 'b', 'c'].map((name) => socketsOf(mesh, name))).toEqual([2000, 2000, 0]);
});

it('keeps the mesh its ports from strangers, and never leaves a chosen range', () => {
  expect(planPorts(100, usual, false)).toEqual({
    ports: usual.ports,
    maxSessions: 1024,
    lacking: 0,
  });
  fc.assert(
    fc.property(fc.nat(5000), fc.boolean(), (sockets, chose) => {
      const { ports, maxSessions, lacking } = planPorts(sockets, usual, chose);
      expect(sockets + maxSessions - lacking).toBeLessThanOrEqual(ports.last - ports.first + 1);
      expect(lacking).toBe(chose ? Math.max(0, sockets - 1201) : 0);
      if (chose) expect(ports).toEqual(usual.ports);
    }),
  );
});
