import type { Element } from '@xmldom/xmldom';
import { quote } from '../../errors.js';
import { NAMESPACES } from './message.js';
import { childrenOf, readXml, textOf } from './read-xml.js';
import { ResultError } from './result.js';

export const SOAP_1_2 = 'http://www.w3.org/2003/05/soap-envelope';
const SOAP_VERSIONS = ['http://schemas.xmlsoap.org/soap/envelope/', SOAP_1_2];
const MOST_TRIGGERS = 100;
const LONGEST_CHAIN = 16;

export interface Request {
  /** The namespace of the envelope that it came in. */
  soap: string | undefined;
  id: string | undefined;
  type: string;
  metadata: Element[];
  /** The metadata id that each data element names. */
  triggers: string[];
}

/** A chain of metadata, merged. */
export interface Question {
  /** The elements of the subject by their names, such as `src` and `dst` of an end point pair. */
  subject: Map<string, string>;
  eventTypes: string[];
  /** Of keys, descriptions and selections alike. */
  parameters: Map<string, string>;
}

const attribute = (element: Element, name: string): string | undefined =>
  element.getAttribute(name) ?? undefined;

export function readRequest(bytes: Buffer): Request {
  const root = readXml(bytes);
  const soap = SOAP_VERSIONS.find(
    (each) => root.localName === 'Envelope' && root.namespaceURI === each,
  );
  const [message] = soap ? childrenOf(childrenOf(root, 'Body')[0]) : [root];
  if (message?.localName !== 'message' || message.namespaceURI !== NAMESPACES.nmwg) {
    const advice = `Send a message of the namespace ${NAMESPACES.nmwg}, bare or in a SOAP body.`;
    throw new ResultError('error.ma.structure', advice);
  }
  return {
    soap,
    id: attribute(message, 'id'),
    type: attribute(message, 'type') ?? '',
    metadata: childrenOf(message, 'metadata'),
    triggers: childrenOf(message, 'data').map((data) => attribute(data, 'metadataIdRef') ?? ''),
  };
}

export function checkTriggers({ triggers }: Request): void {
  if (triggers.length === 0) {
    const advice = 'Add a data element whose metadataIdRef names the metadata to answer.';
    throw new ResultError('error.ma.no_metadata_data_pair', advice);
  }
  if (triggers.length > MOST_TRIGGERS) {
    const message = `The request has more than ${MOST_TRIGGERS} data elements.`;
    throw new ResultError('error.ma.message.content', message);
  }
}

/** Later elements override earlier ones. */
export function mergeMetadata(chain: readonly Element[]): Question {
  const question: Question = { subject: new Map(), eventTypes: [], parameters: new Map() };
  for (const metadata of chain) {
    const subjects = childrenOf(metadata, 'subject');
    const holders = [metadata, ...subjects, ...childrenOf(metadata, 'key')];
    const lists = holders.flatMap((holder) => childrenOf(holder, 'parameters'));
    for (const parameter of lists.flatMap((list) => childrenOf(list, 'parameter'))) {
      const value = attribute(parameter, 'value') ?? textOf(parameter);
      question.parameters.set(attribute(parameter, 'name') ?? '', value.trim());
    }
    for (const entity of subjects.flatMap((subject) => childrenOf(subject))) {
      if (entity.localName === 'parameters') continue;
      const parts = childrenOf(entity);
      const bare =
        parts.length === 0 && !['endPointPair', 'interface'].includes(entity.localName ?? '');
      for (const part of bare ? [entity] : parts) {
        const value = attribute(part, 'value') ?? attribute(part, 'address') ?? textOf(part);
        question.subject.set(part.localName ?? '', value.trim());
      }
    }
    const eventTypes = childrenOf(metadata, 'eventType')
      .map(textOf)
      .filter((type) => !/^select$|\/ops\/select\//.test(type));
    if (eventTypes.length > 0) question.eventTypes = eventTypes;
  }
  return question;
}

/** A merge refers from the metadata element, and a selection from its subject or parameters. */
function parentOf(metadata: Element): string | undefined {
  return [metadata, ...childrenOf(metadata)]
    .map((element) => attribute(element, 'metadataIdRef'))
    .find(Boolean);
}

/** Follows a trigger to the root of its chain. */
export function questionOf({ metadata }: Request, trigger: string): Question {
  const chain: Element[] = [];
  for (let id: string | undefined = trigger; id !== undefined;) {
    const wanted: string = id;
    const [found, double] = metadata.filter((each) => attribute(each, 'id') === wanted);
    if (!found || double) {
      const message = `${found ? 'More than one' : 'No'} metadata has the id ${quote(id)}.`;
      throw new ResultError(chain.length > 0 ? 'error.ma.chaining' : 'error.ma.structure', message);
    }
    if (chain.unshift(found) > LONGEST_CHAIN) {
      const message = `The chain is a loop, or longer than ${LONGEST_CHAIN} metadata elements.`;
      throw new ResultError('error.ma.chaining', message);
    }
    id = parentOf(found);
  }
  return mergeMetadata(chain);
}
