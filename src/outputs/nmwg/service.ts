import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isUsageError, quote } from '../../errors.js';
import { archivePieces, type Source } from './archive-answer.js';
import { linkStatusDocument, type StatusFilter } from './link-status.js';
import { framed, resultPair } from './message.js';
import { checkTriggers, mergeMetadata, type Question, type Request } from './request.js';
import { ResultError } from './result.js';

const MOST_ANSWER_MIB = 32;
/** How much is written before the daemon's own work has a turn. */
const SLICE_BYTES = 64 * 1024;

const RESPONSES = new Map([
  ['MetadataKeyRequest', 'MetadataKeyResponse'],
  ['SetupDataRequest', 'SetupDataResponse'],
]);

function responseFrame(request: Request | undefined): [string, string] {
  const type = RESPONSES.get(request?.type ?? '') ?? 'ErrorResponse';
  return framed({
    root: 'message',
    attributes: { id: `message.${randomUUID()}`, messageIdRef: request?.id, type },
    prefixes: ['nmwgt', 'nmwgr', 'owamp', 'summary', 'iperf', 'netutil'],
    soap: request?.soap,
  });
}

/** A response that is one result code. `request` is absent if it could not be read. */
export function errorResponse(error: ResultError, request?: Request): string {
  return responseFrame(request).join(resultPair('metadata.1', error));
}

/** All or nothing, since a series that was cut short looks like one that ended. */
async function collect(pieces: AsyncIterable<string>, mostMiB: number): Promise<string> {
  let [text, bytes, turnAt] = ['', 0, SLICE_BYTES];
  for await (const piece of pieces) {
    text += piece;
    bytes += Buffer.byteLength(piece);
    if (bytes > mostMiB * 2 ** 20) {
      const advice = 'Ask for fewer paths, a shorter span or a coarser resolution.';
      const message = `The answer would be longer than ${mostMiB} MiB. ${advice}`;
      throw new ResultError('error.ma.select', message);
    }
    if (bytes < turnAt) continue;
    await nextTurn();
    turnAt = bytes + SLICE_BYTES;
  }
  return text;
}

const asksStatus = ({ eventTypes }: Question): boolean =>
  eventTypes.some((type) => type.toLowerCase() === 'path.status');

/** E2EMon's request has neither a chain nor a trigger, so all its metadata count as one. */
async function statusResponse(request: Request, source: Source, filter: StatusFilter) {
  const question = mergeMetadata(request.metadata);
  const { subject, parameters } = question;
  const others = request.metadata
    .map((each) => mergeMetadata([each]))
    .filter((each) => each.eventTypes.length > 0 && !asksStatus(each));
  if (request.type !== 'SetupDataRequest' || request.triggers.length > 1 || others.length > 0) {
    throw new ResultError(
      'error.ma.event_type',
      'Path.Status needs a SetupDataRequest of its own.',
    );
  }
  if ([...parameters].some(([name, value]) => name !== 'time' || value.toLowerCase() !== 'now')) {
    throw new ResultError('error.ma.select', 'Path.Status takes one parameter: the time "now".');
  }
  if ([...subject.keys()].some((name) => name !== 'globalName')) {
    const message = 'The subject of Path.Status is a link with only a globalName.';
    throw new ResultError('error.ma.invalid_subject', message);
  }
  try {
    const link = subject.get('globalName');
    return await linkStatusDocument(source, { ...filter, link }, request.soap);
  } catch (error) {
    throw isUsageError(error) ? new ResultError('error.ma.parameters', error.message) : error;
  }
}

/** The response, with result codes for what is wrong with the request. Other failures throw. */
export async function respond(
  request: Request,
  source: Source,
  { mostMiB = MOST_ANSWER_MIB, ...filter }: StatusFilter & { mostMiB?: number } = {},
): Promise<string> {
  try {
    if (!RESPONSES.has(request.type)) {
      const known = [...RESPONSES.keys()].join(' or ');
      const message = `The type ${quote(request.type)} is not answered. Send a ${known}.`;
      throw new ResultError('error.ma.message.type', message);
    }
    if (request.metadata.some((each) => asksStatus(mergeMetadata([each])))) {
      return await statusResponse(request, source, filter);
    }
    checkTriggers(request);
    return responseFrame(request).join(await collect(archivePieces(request, source), mostMiB));
  } catch (error) {
    if (error instanceof ResultError) return errorResponse(error, request);
    throw error;
  }
}
