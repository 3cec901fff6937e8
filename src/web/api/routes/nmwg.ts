import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Request } from '../../../outputs/nmwg/index.js';
import { Reply } from '../../reply.js';
import { name, readParameters } from '../parameters.js';
import { refusalOf } from '../refusal.js';
import { API_ROOT, readingRoute, type Route } from '../route.js';

const XML = 'text/xml; charset=utf-8';
const SOAP_1_2_XML = 'application/soap+xml; charset=utf-8';

const load = () => import('../../../outputs/nmwg/index.js');

/** Keeps little more than `most` bytes. It reads to the end, so that the sender hears the answer. */
async function bodyOf(request: IncomingMessage, most: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if (length <= most) chunks.push(chunk);
    length += chunk.length;
  }
  return Buffer.concat(chunks);
}

export const linkStatusRoute = readingRoute(
  'links.xml',
  { link: name, host: name, domain: name },
  async ({ host, ...filter }, reading) => {
    const { linkStatusDocument } = await load();
    const text = await linkStatusDocument(reading, {
      ...filter,
      host: host ?? reading.source.name,
    });
    return new Reply(200, XML, text);
  },
);

const parameters = { domain: name };

export const nmwgRoute: Route = {
  method: 'POST',
  path: `${API_ROOT}/nmwg`,
  parameters,
  async handle({ request, query, share, source }) {
    const { domain } = readParameters(parameters, query);
    const nmwg = await load();
    const body = await bodyOf(request, nmwg.MOST_REQUEST_BYTES);
    let asked: Request | undefined;
    const reply = (status: number, text: string, headers = {}): Reply =>
      new Reply(status, asked?.soap === nmwg.SOAP_1_2 ? SOAP_1_2_XML : XML, text, headers);
    try {
      const message = (asked = nmwg.readRequest(body));
      const key = JSON.stringify(['nmwg', domain, createHash('sha256').update(body).digest('hex')]);
      return await share(key, async (reading) =>
        reply(200, await nmwg.respond(message, reading, { domain, host: source.name })),
      );
    } catch (error) {
      if (error instanceof nmwg.ResultError) {
        return reply(body.length > nmwg.MOST_REQUEST_BYTES ? 413 : 400, nmwg.errorResponse(error));
      }
      const { status, message, headers } = refusalOf(error);
      const result = new nmwg.ResultError('error.ma.transport', message);
      return reply(status, nmwg.errorResponse(result, asked), headers);
    }
  },
};
