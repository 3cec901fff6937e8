import { once } from 'node:events';
import { closeSync, constants, fstatSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { readClockState } from '../clock/state.js';
import { errnoOf, GaugeError, messageOf } from '../errors.js';
import { bindName } from '../lease/socket.js';
import { deliveryAgeNs, reportSchema, type Report, type Role, type Status } from './status.js';

const PATIENCE_MS = 5000;
const MOST_BYTES = 64 << 20;
const MOST_READERS = 16;

export const openFolder = (path: string): number => openSync(path, constants.O_DIRECTORY);

/** A socket's path holds only 107 bytes, so it goes through a descriptor of the folder. */
const socketIn = (folder: number, role: Role): string => `/proc/self/fd/${folder}/${role}.sock`;

/** Gives nothing if nobody listens. */
export async function dial(path: string): Promise<Socket | undefined> {
  const socket = connect({ path });
  try {
    await once(socket, 'connect');
    return socket.on('error', () => undefined);
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED'].includes(errnoOf(error) ?? '')) return undefined;
    throw error;
  }
}

function reportOf(role: Role, started: string, status: Status): Report {
  return {
    role,
    pid: process.pid,
    started,
    time: new Date().toISOString(),
    ...status,
    clock: { ...readClockState() },
    lastDeliveryAgeNs: deliveryAgeNs(status),
  };
}

/**
 * Answers `status` on a Unix socket in the data folder, which it makes if need be. That is also the
 * folder's lock: it throws while another daemon of this role runs there.
 */
export async function serveStatus(
  dataDir: string,
  role: Role,
  describe: () => Status | Promise<Status>,
): Promise<{ close(): void }> {
  const started = new Date(performance.timeOrigin).toISOString();
  const answer = async (socket: Socket): Promise<void> => {
    socket.on('error', () => undefined).unref();
    socket.setTimeout(PATIENCE_MS, () => socket.destroy()).resume();
    try {
      socket.end(JSON.stringify(reportOf(role, started, await describe())));
    } catch (error) {
      socket.end(JSON.stringify(messageOf(error)));
    }
  };
  let folder: number | undefined;
  let lock: Server | undefined;
  const server = createServer((socket) => void answer(socket));
  const close = (): void => {
    // This removes the socket's file, for which the folder must still be open.
    server.close();
    lock?.close();
    if (folder !== undefined) closeSync(folder);
    folder = undefined;
  };
  try {
    mkdirSync(dataDir, { recursive: true });
    folder = openFolder(dataDir);
    const path = socketIn(folder, role);
    const { dev, ino } = fstatSync(folder, { bigint: true });
    // The name settles a race for a dead daemon's file. The file is seen from other namespaces too.
    lock = await bindName(`pathgauge-${role}-${dev}-${ino}`, (socket) => socket.destroy());
    if (!lock || (await dial(path))?.destroy()) {
      const advice = 'Stop it, or give this one another folder with --data.';
      throw new GaugeError('locked', 'local', `Another ${role} runs on ${dataDir}. ${advice}`);
    }
    rmSync(path, { force: true });
    await once(server.listen({ path }), 'listening');
  } catch (error) {
    close();
    if (error instanceof GaugeError) throw error;
    const cause = errnoOf(error) ?? messageOf(error);
    const advice = 'Name a folder that this user may write to with --data.';
    throw new GaugeError('data', 'local', `Cannot use the folder ${dataDir} (${cause}). ${advice}`);
  }
  server.maxConnections = MOST_READERS;
  server.on('error', () => undefined);
  return { close };
}

async function readReport(socket: Socket): Promise<Report> {
  socket.setTimeout(PATIENCE_MS, () => {
    socket.destroy(new Error(`it did not answer in ${PATIENCE_MS / 1000} s`));
  });
  let text = '';
  for await (const piece of socket.setEncoding('utf8') as AsyncIterable<string>) {
    text += piece;
    if (text.length > MOST_BYTES) throw new Error('its answer is too long');
  }
  if (text === '') throw new Error('it hung up');
  const answer: unknown = JSON.parse(text);
  if (typeof answer === 'string') throw new Error(answer);
  const { data } = reportSchema.safeParse(answer);
  if (!data) throw new Error('it is another version of pathgauge, and needs a restart');
  return data;
}

/** Gives nothing if no daemon of this role runs on the folder. */
export async function askStatus(dataDir: string, role: Role): Promise<Report | undefined> {
  let folder: number | undefined;
  try {
    folder = openFolder(dataDir);
    const socket = await dial(socketIn(folder, role));
    return socket && (await readReport(socket));
  } catch (error) {
    const code = errnoOf(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    const cause =
      code === 'EACCES' ? 'permission denied. Run this as its user' : (code ?? messageOf(error));
    throw new GaugeError('status', 'local', `Cannot ask the ${role} on ${dataDir}: ${cause}.`);
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}
