import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isUsageError } from '../../src/errors.js';
import * as kinds from '../../src/options/kinds.js';
import { resolveOptions } from '../../src/options/table.js';

const table = Object.fromEntries(
  Object.entries({
    quiet: kinds.flag(),
    user: kinds.text('ID'),
    count: kinds.integer({ min: 1, max: 1e6 }),
    loss: kinds.decimal({ min: 0, max: 1 }),
    groupGap: kinds.duration({ min: 1e3, max: 60e9 }),
    rate: kinds.rate({ min: 1, max: 1e9 }),
    payload: kinds.size({ min: 14, max: 65_507 }),
    direction: kinds.choice(['to', 'from']),
    bind: kinds.address(),
    port: kinds.port(),
    ports: kinds.portRange(),
    dscp: kinds.dscp(),
    allow: kinds.list(kinds.network()),
  }).map(([name, kind]) => [name, { kind, help: '' }]),
);

it.each([
  ['quiet', false, false],
  ['user', 42, '42'],
  ['count', '1e6', 1e6],
  ['count', 1, 1],
  ['loss', '0.25', 0.25],
  ['groupGap', '1m', 60e9],
  ['rate', 5000, 5000],
  ['payload', '1k', 1000],
  ['direction', 'FROM', 'from'],
  ['bind', '[0::1]', '::1'],
  ['port', '0', 0],
  ['ports', '8760-9960', { first: 8760, last: 9960 }],
  ['ports', 9000, { first: 9000, last: 9000 }],
  ['dscp', 'EF', 46],
  ['dscp', 'af41', 34],
  ['dscp', 'cs1', 8],
  ['dscp', 63, 63],
  ['allow', '10.1.0.0/8', ['10.0.0.0/8']],
  ['allow', ['::1', '192.0.2.1'], ['::1/128', '192.0.2.1/32']],
])('reads %s from %j', (name, input, value) => {
  expect(resolveOptions(table, { [name]: input })[name]).toEqual(value);
});

it.each([
  ['quiet', 'no', /true or false/],
  ['user', '', /empty/],
  ['count', '', /not a number/],
  ['count', '10x', /not a number/],
  ['count', 1.5, /whole/],
  ['count', 0, /minimum of 1/],
  ['loss', NaN, /not a number/],
  ['loss', '0,5', /comma/],
  ['groupGap', 100, /^--group-gap: "100" needs a unit/],
  ['groupGap', '61s', /maximum of 1 min/],
  ['payload', '64KiB', /maximum of 65507 B/],
  ['direction', 'up', /one of to, from/],
  ['bind', 'localhost', /not an IP address/],
  ['port', 65_536, /maximum/],
  ['ports', '9-8', /backwards/],
  ['ports', '0-9', /port 1/],
  ['dscp', 184, /TOS byte it means DSCP 46/],
  ['allow', [['::1']], /not a list/],
])('refuses %s of %j', (name, input, cause) => {
  expect(() => resolveOptions(table, { [name]: input })).toThrow(cause);
});

it('answers any input with a value or a usage error', () => {
  fc.assert(
    fc.property(fc.anything({ withBigInt: true, withNullPrototype: true }), (input) => {
      for (const { kind } of Object.values(table)) {
        let value;
        try {
          value = kind.parse(input);
        } catch (error) {
          expect(error).toSatisfy(isUsageError);
          continue;
        }
        expect([undefined, NaN, Infinity]).not.toContain(value);
      }
    }),
  );
});
