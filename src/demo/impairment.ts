import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';

const LOOPBACK = '127.0.0.1';
const LEAST_WAIT_MS = 12;
const MOST_WAIT_MS = 40;
const LOSS = 0.06;
/** A test takes a new port now and then. The socket of the oldest one is closed. */
const MOST_SENDERS = 16;
const MOST_WAITING = 1000;

/** A UDP relay on loopback. While `congested`, it queues and drops on the way to the target. */
export class Impairment {
  congested = false;
  readonly #front = createSocket('udp4');
  readonly #backs = new Map<number, Socket>();
  readonly #waiting: { sender: number; packet: Buffer; dueMs: number }[] = [];
  #timer: NodeJS.Timeout | undefined;

  static async start(targetPort: number, random = Math.random): Promise<Impairment> {
    const relay = new Impairment(targetPort, random);
    await once(relay.#front.bind(0, LOOPBACK), 'listening');
    return relay;
  }

  private constructor(
    private readonly targetPort: number,
    private readonly random: () => number,
  ) {
    this.#front.on('message', (packet, { port }) => {
      this.#take(port, packet);
    });
  }

  get port(): number {
    return this.#front.address().port;
  }

  close(): void {
    clearTimeout(this.#timer);
    for (const socket of [this.#front, ...this.#backs.values()]) socket.close();
  }

  #take(sender: number, packet: Buffer): void {
    if (this.#waiting.length >= MOST_WAITING) return;
    if (this.congested && this.random() < LOSS) return;
    const waitMs = LEAST_WAIT_MS + (MOST_WAIT_MS - LEAST_WAIT_MS) * this.random();
    this.#waiting.push({
      sender,
      packet,
      dueMs: performance.now() + (this.congested ? waitMs : 0),
    });
    this.#drain();
  }

  /** First in, first out, as a router's queue is: it delays and never reorders. */
  #drain(): void {
    clearTimeout(this.#timer);
    for (let head = this.#waiting[0]; head; head = this.#waiting[0]) {
      const earlyMs = head.dueMs - performance.now();
      if (earlyMs > 0) {
        this.#timer = setTimeout(this.#drain.bind(this), earlyMs);
        return;
      }
      this.#waiting.shift();
      this.#backFor(head.sender).send(head.packet, this.targetPort, LOOPBACK);
    }
  }

  #backFor(sender: number): Socket {
    const known = this.#backs.get(sender);
    if (known) return known;
    const [oldest] = this.#backs;
    if (oldest && this.#backs.size >= MOST_SENDERS) {
      oldest[1].close();
      this.#backs.delete(oldest[0]);
    }
    const socket = createSocket('udp4').bind(0, LOOPBACK);
    socket.on('message', (reply) => {
      this.#front.send(reply, sender, LOOPBACK);
    });
    this.#backs.set(sender, socket);
    return socket;
  }
}
