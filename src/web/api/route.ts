import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Archive } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { Gate } from '../gate.js';
import { Reply } from '../reply.js';
import type { DashboardSource } from '../source.js';
import type { Live } from './live.js';
import { readParameters, type ParameterTable, type Values } from './parameters.js';

export const API_ROOT = '/api/v1';

/** What an answer is made from. */
export interface Reading {
  archive: Archive;
  mesh: Mesh | undefined;
  source: DashboardSource;
  nowMs: number;
}

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  query: URLSearchParams;
  source: DashboardSource;
  gate: Gate;
  live: Live;
  /** Waits its turn at the archive. Requests with the same key share one reply for a moment. */
  share: (key: string, make: (reading: Reading) => Promise<Reply>) => Promise<Reply>;
}

export interface Route {
  method: 'GET' | 'POST' | 'DELETE';
  path: string;
  parameters: ParameterTable;
  /** Answered without the token. */
  open?: boolean;
  /** Gives no reply where it has taken over the response. */
  handle(exchange: Exchange): Promise<Reply | undefined> | Reply | undefined;
}

/** A GET route that reads the archive. What `answer` gives is sent as JSON, unless it is a reply. */
export function readingRoute<Table extends ParameterTable>(
  name: string,
  parameters: Table,
  answer: (values: Values<Table>, reading: Reading) => Promise<object>,
): Route {
  return {
    method: 'GET',
    path: `${API_ROOT}/${name}`,
    parameters,
    handle({ query, share }) {
      const values = readParameters(parameters, query);
      return share(JSON.stringify([name, values]), async (reading) => {
        const result = await answer(values, reading);
        return result instanceof Reply ? result : Reply.json(result);
      });
    },
  };
}

/** A download, named by the words given. */
export function csvReply(words: readonly string[], text: string): Reply {
  const file = words.map((word) => word.replace(/[^\w.-]+/g, '_').slice(0, 64)).join('-');
  const headers = { 'Content-Disposition': `attachment; filename="${file}.csv"` };
  return new Reply(200, 'text/csv; charset=utf-8', text, headers);
}
