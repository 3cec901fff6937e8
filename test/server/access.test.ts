import { expect, it } from 'vitest';
import { Access } from '../../src/server/access.js';

it('admits loopback, private and link-local addresses until --allow adds others', () => {
  const near = [
    '127.0.0.1',
    '::1',
    '10.1.2.3',
    '172.31.0.1',
    '192.168.0.1',
    '169.254.1.1',
    'fd00::1',
    'fe80::1%eth0',
  ];
  const far = ['172.32.0.1', '192.0.2.1', '::ffff:192.0.2.1', '2001:db8::1'];
  const admitted = (allow) =>
    [...near, ...far].filter((address) => new Access(allow).admits(address));
  expect(admitted()).toEqual(near);
  expect(admitted(['192.0.2.0/24'])).toEqual([...near, '192.0.2.1', '::ffff:192.0.2.1']);
  expect(admitted(['::/0'])).toEqual([...near, '2001:db8::1']);
});
