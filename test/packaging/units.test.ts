import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { needs } from '../lab/index.js';

const analyze = (...args) => spawnSync('systemd-analyze', args, { encoding: 'utf8' });

describe.runIf(needs('systemd-analyze')).each(['serve', 'agent', 'collector'])(
  'the unit of %s',
  (role) => {
    const file = fileURLToPath(
      new URL(`../../packaging/systemd/pathgauge-${role}.service`, import.meta.url),
    );

    it('has nothing that systemd objects to', () => {
      const { status, stderr } = analyze('verify', file);
      expect(stderr).not.toContain('pathgauge');
      expect(status).toBe(0);
    });

    it('is sandboxed, but may read the clock and compile', () => {
      const { status, stdout } = analyze(
        'security',
        '--offline=true',
        '--threshold=25',
        '--json=short',
        file,
      );
      const set = Object.fromEntries(
        JSON.parse(stdout.split('\n')[0]).map((row) => [row.json_field, row.set]),
      );
      expect(set).toMatchObject({
        UserOrDynamicUser: true,
        CapabilityBoundingSet_CAP_SYS_TIME: true,
        CapabilityBoundingSet_CAP_NET_ADMIN: true,
        ProtectClock: false,
        MemoryDenyWriteExecute: false,
        RestrictAddressFamilies_AF_NETLINK: false,
      });
      expect(readFileSync(file, 'utf8')).toMatch(/^SystemCallFilter=adjtimex clock_adjtime$/m);
      expect(status).toBe(0);
    });
  },
);
