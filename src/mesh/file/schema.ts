import { rankingOptions } from '../../analysis/rank/settings.js';
import { ACTION_TYPES, actionKeys, MOST_ACTIONS } from '../../alarms/actions/keys.js';
import { MOST_RULES, ruleKeys } from '../../alarms/rules/keys.js';
import { flagName, type Option, type OptionTable } from '../../options/table.js';
import { probes } from '../../probes/index.js';
import * as keys from './keys.js';
import { LIMITS } from './limits.js';
import { linkKeys, segmentKeys, windowKeys } from './link-keys.js';
import { positionKeys } from './position.js';

type Schema = Record<string, unknown>;

/** An editor reads `010` as a number, and `true` as a truth value, even where they are names. */
const SCALAR = { type: ['string', 'number', 'boolean'] };

const oneOrList = (one: Schema): Schema => ({ anyOf: [one, { type: 'array', items: one }] });
const ref = (name: string): Schema => ({ $ref: `#/definitions/${name}` });

function named(each: Schema, maxProperties: number): Schema {
  return { type: ['object', 'null'], additionalProperties: each, maxProperties };
}

function valueOf({ kind, default: preset }: Option): Schema {
  const text = { type: ['string', 'number'] };
  const one =
    kind.placeholder === null ? { type: 'boolean' } : kind.choices ? { enum: kind.choices } : text;
  const many = kind.repeatable === true || kind.placeholder === 'LIST';
  return { ...(many ? oneOrList(SCALAR) : one), ...(preset !== undefined && { default: preset }) };
}

function objectOf(
  table: OptionTable,
  nested: Record<string, Schema> = {},
  required?: string[],
): Schema {
  const properties = Object.entries(table).map(([name, option]): [string, Schema] => {
    // The help of a switch that is on by default describes its --no- flag.
    const negated = option.default === true && !option.help.startsWith('false');
    const description = negated ? `false: ${option.help}` : option.help;
    return [flagName(name), { description, ...(nested[name] ?? valueOf(option)) }];
  });
  return {
    type: 'object',
    properties: Object.fromEntries(properties),
    patternProperties: { '^<<$': {} },
    additionalProperties: false,
    ...(required && { required }),
  };
}

/** The JSON Schema of a mesh file in its usual spelling, for editors. `check` finds more. */
export function meshSchema(): Schema {
  const level = valueOf(keys.logKeys.level);
  const pairs = {
    type: 'array',
    items: { type: 'array', items: SCALAR, minItems: 2, maxItems: 2 },
  };
  const position = { anyOf: [pairs.items, { type: 'string' }, objectOf(positionKeys)] };
  const host = objectOf(
    keys.hostKeys,
    { position, ports: objectOf(keys.portKeys), serve: ref('serve') },
    ['address'],
  );
  const segments = named({ anyOf: [pairs.items, objectOf(segmentKeys)] }, LIMITS.segments);
  const task = {
    type: 'object',
    properties: { test: { enum: probes.map(({ name }) => name) } },
    allOf: probes.map(({ name }) => ({
      if: { properties: { test: { const: name } }, required: ['test'] },
      then: ref(name),
    })),
  };
  const ring = {
    ...objectOf(keys.ringKeys, {}, ['members']),
    anyOf: [{ required: ['period'] }, { required: ['parent'] }],
  };
  const action = {
    anyOf: ACTION_TYPES.map((type) =>
      objectOf(actionKeys[type], { type: { const: type } }, ['type']),
    ),
  };
  const sections = {
    hosts: named({ anyOf: [{ type: 'string' }, host] }, LIMITS.hosts),
    groups: named(oneOrList(SCALAR), LIMITS.groups),
    tasks: named(task, LIMITS.tasks),
    rings: named(ring, LIMITS.rings),
    links: named({ anyOf: [pairs.items, objectOf(linkKeys, { segments })] }, LIMITS.links),
    maintenance: named(objectOf(windowKeys, { paths: pairs }), LIMITS.windows),
    alarms: named(objectOf(ruleKeys), MOST_RULES),
    actions: named(action, MOST_ACTIONS),
    log: {
      anyOf: [
        level,
        objectOf(keys.logKeys, { components: { type: 'object', additionalProperties: level } }),
      ],
    },
    ranking: objectOf(rankingOptions),
    retention: objectOf(keys.retentionKeys),
    serve: ref('serve'),
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'pathgauge mesh file',
    ...objectOf(keys.meshKeys, sections, ['hosts']),
    patternProperties: { '^x-': {} },
    definitions: {
      serve: objectOf(keys.serveKeys),
      ...Object.fromEntries(
        probes.map((probe) => [probe.name, objectOf(keys.keysOf(probe), { pairs })]),
      ),
    },
  };
}
