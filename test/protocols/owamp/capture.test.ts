import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { replay } from '../../../src/protocols/exchange.js';
import { openChannel as open } from '../../../src/protocols/owamp/channel.js';
import { fetchSession, writeSessionData } from '../../../src/protocols/owamp/fetch.js';
import {
  readAnswer,
  readRequest,
  writeAnswer,
  writeRequest,
} from '../../../src/protocols/owamp/request.js';
import { greetServer } from '../../../src/protocols/owamp/setup.js';
import { readStop, startSessions, writeStop } from '../../../src/protocols/owamp/start-stop.js';
import { OPEN_PACKET } from '../../../src/protocols/owamp/test-packet.js';
import { needs, parseOwpingRaw, referencePath } from '../../lab/index.js';
import { readCapture } from '../pcap.js';

const limits = { near: 1_800_000_000n * 10n ** 9n, maxSlots: 1 };
const unixNs = (ntp) => ((ntp * 10n ** 9n + 2n ** 31n) >> 32n) - 2_208_988_800n * 10n ** 9n;
const bytesOf = (exchange) => replay(exchange).written;

// Times are kept in whole nanoseconds, so the last two bits of a stamp's fraction may move.
function expectSame(ours, theirs, stampsAt = []) {
  const copy = Buffer.from(ours);
  for (const at of stampsAt) {
    expect(Math.abs(Number(ours.readBigUInt64BE(at) - theirs.readBigUInt64BE(at)))).toBeLessThan(3);
    theirs.copy(copy, at, at, at + 8);
  }
  expect(copy.toString('hex')).toBe(theirs.toString('hex'));
}

describe.runIf(needs('reference'))('a capture of owping and owampd', () => {
  it('decodes to what owping printed, and encodes to what was on the wire', () => {
    const { client, server, datagrams } = readCapture(referencePath('captures', 'owamp-open.pcap'));
    const printed = parseOwpingRaw(
      readFileSync(referencePath('captures', 'owamp-open.raw.txt'), 'utf8'),
    );
    const setup = replay(greetServer({ modes: ['open'] }, Buffer.alloc), server);
    expect([setup.consumed, setup.result.extended]).toEqual([112, false]);
    expectSame(setup.written.subarray(0, 4), client.subarray(0, 4));

    const [to, from] = [0, 1].map((index) => {
      const asked = client.subarray(164 + 144 * index).subarray(0, 144);
      const request = replay(readRequest(open, asked, limits), asked.subarray(16)).result;
      expectSame(bytesOf(writeRequest(open, request)), asked, [68, 76]);
      const answered = server.subarray(112 + 48 * index).subarray(0, 48);
      const answer = replay(readAnswer(open), answered).result;
      expectSame(bytesOf(writeAnswer(open, answer)), answered);
      return { ...request, port: answer.port, sid: index === 0 ? answer.sid : request.sid };
    });
    expect(to).toMatchObject({
      serverReceives: true,
      packets: 10,
      port: 9127,
      sender: { address: '10.77.0.1' },
    });
    expect(from).toMatchObject({ serverSends: true, port: 9912, receiver: { port: 9683 } });
    const start = replay(startSessions(open), server.subarray(208));
    expectSame(start.written, client.subarray(452, 484));
    expect(start.result).toBe(0);

    for (const [bytes, session] of [
      [client.subarray(484, 548), to],
      [server.subarray(240, 304), from],
    ]) {
      const stop = replay(readStop(open, [session]), bytes).result;
      expect(stop.accounts).toEqual([{ sid: session.sid, nextSequence: 10, skips: [] }]);
      expectSame(bytesOf(writeStop(open, stop)), bytes);
    }

    const results = server.subarray(304);
    const { result: data, written, consumed } = replay(fetchSession(open, to), results);
    expectSame(written, client.subarray(548));
    expect([consumed, data.records.length, printed.length]).toEqual([results.length, 10, 20]);
    printed.slice(0, 10).forEach(({ sequence, sent, received, ttl }, row) => {
      const [sentNs, receivedNs] = [sent, received].map((ntp) => Number(unixNs(ntp) - to.start));
      expect(data.records.at(row)).toMatchObject({ sequence, sentNs, receivedNs, ttl });
    });
    const request = replay(
      readRequest(open, results.subarray(32), limits),
      results.subarray(48),
    ).result;
    const stamps = Array.from({ length: 10 }, (_, row) => [200 + 25 * row, 208 + 25 * row]).flat();
    expectSame(bytesOf(writeSessionData(open, { ...data, request })), results, [
      100,
      108,
      ...stamps,
    ]);

    const packets = [to, from].flatMap(({ port }) =>
      datagrams.filter(({ sourcePort, destinationPort }) =>
        [sourcePort, destinationPort].includes(port),
      ),
    );
    expect(
      packets.map(({ payload }) => [
        payload.readUInt32BE(OPEN_PACKET.sequenceAt),
        payload.readBigUInt64BE(OPEN_PACKET.stampAt),
      ]),
    ).toEqual(printed.map(({ sequence, sent }) => [sequence, sent]));
  });
});
