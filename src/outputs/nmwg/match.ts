import { isIP } from 'node:net';
import type { Series } from '../../archive/archive.js';
import { quote } from '../../errors.js';
import { normalizeAddress } from '../../units/address.js';
import type { Addresses } from './addresses.js';
import {
  characteristicsNamed,
  PERFSONAR,
  STANDARD,
  type Characteristic,
} from './characteristics.js';
import { keyOf, measurementsOf, parametersOf, subjectOf } from './measurements.js';
import type { Measurement } from './measurements.js';
import type { Question } from './request.js';
import { ResultError } from './result.js';
import { SELECT_PARAMETERS } from './selection.js';
import { xmlText } from './write-xml.js';

const SUBJECT = ['src', 'dst', 'hostName', 'hostname', 'ifAddress', 'ifName', 'direction'];
/** The interface specification spells it both ways. Of a device, only the polled address is known. */
const HOST_PARTS = ['hostname', 'ifAddress'];
const FILTERS = ['source', 'destination', 'test', 'task', 'protocol'];
/** Only answers have them, but a client may send an answer's metadata back. */
const ECHOED = ['valueUnits', 'statistic', 'keptSince'];
const PARAMETERS = ['maKey', ...FILTERS, ...SELECT_PARAMETERS];

/** Both as text, since a client knows a name only as it was written. */
const same = (known: string, asked: string): boolean =>
  xmlText(known).trim().toLowerCase() === asked;

const plain = (asked: string): string =>
  xmlText(isIP(asked) ? normalizeAddress(asked) : asked).toLowerCase();

function withPart(found: Measurement[], [name, value]: [string, string]): Measurement[] {
  const [part, asked] = [HOST_PARTS.includes(name) ? 'hostName' : name, plain(value)];
  if (!asked) return found;
  return found.filter((each) => subjectOf(each)[part]?.some((it) => same(it, asked)));
}

function characteristicsOf(eventTypes: readonly string[]): readonly Characteristic[] {
  const [first] = eventTypes;
  if (first === undefined) return STANDARD;
  // Clients list several spellings, of which one will do.
  const found = new Set(eventTypes.flatMap(characteristicsNamed));
  if (found.size > 0) return [...found];
  const known = [...new Set([...STANDARD, ...PERFSONAR].map(({ name }) => name))].join(', ');
  const message = `There is no event type ${quote(first)}. Choose from ${known}.`;
  throw new ResultError('error.ma.event_type', message);
}

/** A condition that is passed over would give figures that were not asked for. */
function checkNames({ subject, parameters }: Question): void {
  const part = [...subject.keys()].find((name) => !SUBJECT.includes(name));
  if (part !== undefined) {
    const message = `A subject cannot have ${quote(part)}. Choose from ${SUBJECT.join(', ')}.`;
    throw new ResultError('error.ma.invalid_subject', message);
  }
  if (subject.get('ifAddress') && !subject.get('ifName')) {
    const message = 'An ifAddress stands only for the device that is polled there. Add an ifName.';
    throw new ResultError('error.ma.invalid_subject', message);
  }
  const name = [...parameters.keys()].find((each) => ![...PARAMETERS, ...ECHOED].includes(each));
  if (name !== undefined) {
    const message = `There is no parameter ${quote(name)}. Choose from ${PARAMETERS.join(', ')}.`;
    throw new ResultError('error.ma.parameters', message);
  }
}

/** Finds the measurements that the questions of one request mean. */
export class Matcher {
  #byKey: Map<string, Measurement> | undefined;

  constructor(
    private readonly all: readonly Series[],
    private readonly addresses: Addresses,
  ) {}

  /** At least one. */
  async find(question: Question): Promise<Measurement[]> {
    checkNames(question);
    const key = question.parameters.get('maKey');
    const named = key === undefined ? this.#byNames(question) : [this.#ofKey(key)];
    await this.addresses.read(named.map(({ series }) => series));
    const parts = key === undefined ? [...question.subject] : [];
    const found = parts.reduce(withPart, named);
    if (found.length > 0) return found;
    throw new ResultError('error.ma.storage', 'Query returned 0 results: nothing stored matches.');
  }

  /** By all but addresses, which need the records. */
  #byNames({ subject, eventTypes, parameters }: Question): Measurement[] {
    let found = measurementsOf(this.all, characteristicsOf(eventTypes), this.addresses);
    for (const name of FILTERS.filter((each) => parameters.has(each))) {
      const asked = xmlText(parameters.get(name) ?? '').toLowerCase();
      found = found.filter((each) => same(parametersOf(each)[name] ?? '', asked));
    }
    return [...subject].filter(([, value]) => !isIP(value)).reduce(withPart, found);
  }

  #ofKey(key: string): Measurement {
    this.#byKey ??= new Map(
      measurementsOf(this.all, [...STANDARD, ...PERFSONAR], this.addresses).map((each) => [
        keyOf(each),
        each,
      ]),
    );
    const found = this.#byKey.get(key);
    if (found) return found;
    const message = `No measurement has the key ${quote(key)}. A MetadataKeyRequest gives keys.`;
    throw new ResultError('error.ma.invalid_key', message);
  }
}
