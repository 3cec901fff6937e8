import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  addressFromBytes,
  addressToBytes,
  formatTarget,
  normalizeAddress,
  parseTarget,
} from '../../src/units/address.js';
import { isLoopback, isPrivateAddress, Networks, parseNetwork } from '../../src/units/network.js';

describe('targets', () => {
  it.each([
    ['ams.example', { host: 'ams.example' }],
    ['ams.example.:861', { host: 'ams.example.', port: 861 }],
    ['bücher.example', { host: 'xn--bcher-kva.example' }],
    ['192.0.2.1:8861', { host: '192.0.2.1', port: 8861 }],
    ['2001:db8::1:861', { host: '2001:db8::1:861' }],
    ['fe80::1%veth_a', { host: 'fe80::1%veth_a' }],
    ['[::1]', { host: '::1' }],
    ['[FE80::1%eth0]:861', { host: 'fe80::1%eth0', port: 861 }],
  ])('reads %s', (text, target) => {
    expect(parseTarget(text)).toEqual(target);
    expect(parseTarget(formatTarget(target.host, target.port))).toEqual(target);
  });

  it.each([
    ['', /missing/],
    [':861', /missing/],
    ['a:', /port/],
    ['a:0', /port/],
    ['a:65536', /port/],
    ['[::1', /IPv6/],
    ['[name]', /IPv6/],
    ['1::2::3', /IPv6/],
    ['10.1', /IPv4/],
    ['010.0.0.1', /IPv4/],
    ['192.0.2.256', /IPv4/],
    ['http://a', /URL/],
    ['a b', /host name/],
    ['a..b', /host name/],
    ['-a', /host name/],
    ['a\x1b', /"a\\u001b"/],
  ])('refuses %j', (text, cause) => expect(() => parseTarget(text)).toThrow(cause));
});

describe('addresses', () => {
  it.each([
    // RFC 5952, section 4.
    ['2001:0DB8::0001', '2001:db8::1'],
    ['2001:db8::1:1:1:1:1', '2001:db8:0:1:1:1:1:1'],
    ['2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
    ['::ffff:192.0.2.1', '192.0.2.1'],
    ['::FFFF:c000:201', '192.0.2.1'],
    ['fe80:0::1%Eth0', 'fe80::1%Eth0'],
  ])('normalizes %s', (text, canonical) => expect(normalizeAddress(text)).toBe(canonical));

  it('gives bytes in network order', () => {
    expect(addressToBytes('192.0.2.1').toString('hex')).toBe('c0000201');
    expect(addressToBytes('fe80::102%lo').toString('hex')).toBe('fe800000000000000000000000000102');
  });

  it('turns bytes into text and back', () => {
    const bytes = fc.array(fc.oneof(fc.constant(0), fc.nat(254)), { minLength: 16, maxLength: 16 });
    fc.assert(
      fc.property(bytes, (each) => {
        expect([...addressToBytes(addressFromBytes(Uint8Array.from(each)))]).toEqual(each);
      }),
    );
  });
});

describe('networks', () => {
  it('clears the bits past the prefix', () => {
    expect(parseNetwork('172.31.2.3/12')).toEqual({
      address: '172.16.0.0',
      prefix: 12,
      family: 'ipv4',
    });
    expect(parseNetwork('::ffff:10.1.2.3/104')).toEqual({
      address: '10.0.0.0',
      prefix: 8,
      family: 'ipv4',
    });
  });

  it.each(['10.0.0.0/33', '10.0.0.0/', '10/8', '::/129', 'name'])('refuses %s', (text) => {
    expect(() => new Networks([text])).toThrow(text);
  });

  it('keeps the families apart', () => {
    const addresses = ['192.0.2.1', '::ffff:192.0.2.1', '2001:db8::1', 'name'];
    const within = (cidr) => addresses.map((address) => new Networks([cidr]).has(address));
    expect(within('0.0.0.0/0')).toEqual([true, true, false, false]);
    expect(within('::/0')).toEqual([false, false, true, false]);
  });

  it('knows the private ranges to their edges', () => {
    const inside = [
      '10.0.0.0',
      '172.31.255.255',
      '192.168.0.1',
      '169.254.0.1',
      'fd00::1',
      'fe80::1%lo',
      '::1',
    ];
    const outside = ['11.0.0.0', '172.15.255.255', '172.32.0.0', 'fec0::1', '2001:db8::1', '::'];
    expect([...inside, ...outside].filter(isPrivateAddress)).toEqual(inside);
    expect(['::ffff:127.0.0.2', '::1', '10.0.0.1'].map(isLoopback)).toEqual([true, true, false]);
  });
});
