import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openStream } from '../../../src/engine/stream.js';
import { replay } from '../../../src/protocols/exchange.js';
import { readPart } from '../../../src/protocols/owamp/channel.js';
import { fetchSession, readFetchRequest } from '../../../src/protocols/owamp/fetch.js';
import { readAnswer, readRequest } from '../../../src/protocols/owamp/request.js';
import { testSeal } from '../../../src/protocols/owamp/security.js';
import { greetClient, greetServer } from '../../../src/protocols/owamp/setup.js';
import { readStop } from '../../../src/protocols/owamp/start-stop.js';
import { SECURED_PACKET } from '../../../src/protocols/owamp/test-packet.js';
import { ntpToInstant } from '../../../src/units/ntp.js';
import { needs, parseOwpingRaw, referencePath } from '../../lab/index.js';
import { readCapture } from '../pcap.js';

const near = 1_800_000_000n * 10n ** 9n;
const passphrase = Buffer.from('correct horse');
/** Stands in for chance, with what the captured peer drew. */
const drawing =
  (...values) =>
  (bytes) =>
    values.shift() ?? Buffer.alloc(bytes);

function readerOf(bytes) {
  const read = (exchange) => {
    const { result, consumed, written } = replay(exchange, read.rest);
    Object.assign(read, { rest: read.rest.subarray(consumed), written });
    return result;
  };
  return Object.assign(read, { rest: bytes });
}

/** Plays each of our ends against what the other stock end wrote. Every HMAC is checked. */
function decode(mode) {
  const { client, server, datagrams } = readCapture(
    referencePath('captures', `owamp-${mode}.pcap`),
  );
  const [fromClient, fromServer] = [client, server].map(readerOf);
  const {
    channel: served,
    keys,
    user,
  } = fromClient(
    greetClient({
      modes: [mode],
      passphraseOf: () => passphrase,
      runningSince: near,
      random: drawing(server.subarray(16, 48)),
    }),
  );
  const random = drawing(keys.aes, keys.hmac, client.subarray(148, 164));
  const { channel } = fromServer(greetServer({ modes: [mode], user, passphrase }, random));
  expect(user).toBe('probe');
  expect(fromServer.written).toEqual(client.subarray(0, 164));

  const [to, from] = [0, 1].map(() => {
    const request = fromClient(
      readRequest(served, fromClient(served.read(16)), { near, maxSlots: 1 }),
    );
    const { sid, port } = fromServer(readAnswer(channel));
    const packets = datagrams
      .filter(({ sourcePort, destinationPort }) => [sourcePort, destinationPort].includes(port))
      .map(({ payload }) => payload);
    return { request: request.serverReceives ? { ...request, sid } : request, packets };
  });
  expect([fromClient(readPart(served, 16))[0], fromServer(readPart(channel, 16))[0]]).toEqual([
    2, 0,
  ]);
  fromClient(readStop(served, [to.request]));
  fromServer(readStop(channel, [from.request]));
  expect(fromClient(readFetchRequest(served, fromClient(served.read(16)))).sid).toEqual(
    to.request.sid,
  );
  const { records } = fromServer(fetchSession(channel, to.request));
  expect([fromClient.rest.length, fromServer.rest.length]).toEqual([0, 0]);
  return { keys, to, from, records };
}

/** Opens packets as the product does: on their arrival at a stream. */
async function openInAddon(packets, seal) {
  const stream = openStream({ address: '127.0.0.1', port: 0, ttl: 1, tos: 0, origin: near });
  const socket = createSocket('udp4');
  onTestFinished(() => [stream, socket].forEach((each) => each.close()));
  stream.receive({ headBytes: 48, seal, capacity: 1000, bufferBytes: 1 << 20, drainEvery: 1e6 });
  for (const packet of packets) socket.send(packet, stream.port(), '127.0.0.1');
  const opened = [];
  await vi.waitFor(
    () => {
      const { heads, forged } = stream.takeReceived();
      for (let at = 0; at < heads.length; at += 48) {
        const head = Buffer.from(heads.subarray(at, at + 48));
        opened.push([head.readUInt32BE(0), head.readBigUInt64BE(16)]);
      }
      expect(opened.length + forged).toBe(packets.length);
    },
    { timeout: 20_000, interval: 10 },
  );
  return opened.sort(([a], [b]) => a - b);
}

describe.runIf(needs('reference')).each(['authenticated', 'encrypted'])(
  'a capture in %s mode',
  (mode) => {
    it('verifies, and decodes to what owping printed', async () => {
      const { keys, to, from, records } = decode(mode);
      const printed = parseOwpingRaw(
        readFileSync(referencePath('captures', `owamp-${mode}.raw.txt`), 'utf8'),
      );
      expect([records.length, printed.length]).toEqual([10, 20]);
      printed.slice(0, 10).forEach(({ sequence, sent, received, ttl }, row) => {
        const [sentNs, receivedNs] = [sent, received].map((ntp) =>
          Number(ntpToInstant(ntp, near) - to.request.start),
        );
        expect(records.at(row)).toMatchObject({ sequence, sentNs, receivedNs, ttl });
      });
      const opened = await Promise.all(
        [to, from].map(({ packets, request }) =>
          openInAddon(packets, testSeal(mode, keys, request.sid, SECURED_PACKET)),
        ),
      );
      expect(opened.flat()).toEqual(printed.map(({ sequence, sent }) => [sequence, sent]));
    });

    it('has packets that fail with any covered byte changed, or in another session', async () => {
      const { keys, to, from } = decode(mode);
      const changed = Array.from({ length: 48 }, (_, at) =>
        to.packets[0].map((byte, index) => (index === at ? byte ^ 1 : byte)),
      );
      const seal = testSeal(mode, keys, to.request.sid, SECURED_PACKET);
      const covered = changed.filter((_, at) => mode === 'encrypted' || at < 16 || at >= 32);
      expect(await openInAddon([...covered, ...from.packets], seal)).toEqual([]);
    });
  },
);
