import { compile } from './compile.js';

const directions = ['forward', 'backward'];

// Each fault as the relay's commands, which relay.cc describes.
const commandsFor = {
  delayMs: (ms) => [`delay ${Math.round(ms * 1e6)}`],
  lose: (which) => select('lose', which),
  duplicate: (which) => select('duplicate', which),
  reorder: (which) => select('reorder', which),
  reorderBy: (packets) => [`reorder-by ${packets}`],
  holdMs: (ms) => [`hold ${Math.round(ms * 1e6)}`],
  dscp: ({ from = 0, value }) => [`dscp ${from} ${value}`],
  ttl: ({ from = 0, by = 1 }) => [`ttl ${from} ${by}`],
  cut: (cut) => [`cut ${Number(cut)}`],
};

function select(fault, which) {
  if (Array.isArray(which)) return [`${fault} 0 0 ${which.join(' ')}`];
  return [`${fault} ${which.every} ${which.first ?? which.every - 1}`];
}

/** The handle of a running relay between the tun devices of two hosts. */
export class FaultyLink {
  #relay;
  #asked = 0;

  constructor(relay) {
    this.#relay = relay;
  }

  static async open(a, b, precise) {
    const program = compile(new URL('relay.cc', import.meta.url));
    const namespaces = [a, b].map((host) => `/var/run/netns/${host.namespace}`);
    const link = new FaultyLink(a.spawn([program, ...namespaces, precise ? 'precise' : 'relaxed']));
    await link.#ask(['sync']);
    return link;
  }

  /** Changes the named faults and leaves the others. Those outside a direction apply to both. */
  async set({ forward, backward, ...both }) {
    const commands = [forward, backward].flatMap((own, i) =>
      Object.entries({ ...both, ...own }).flatMap(([fault, value]) => {
        if (!(fault in commandsFor)) throw new Error(`A link has no fault called ${fault}`);
        return commandsFor[fault](value).map((command) => `${directions[i]} ${command}`);
      }),
    );
    await this.#ask([...commands, 'sync']);
  }

  cut(direction) {
    return this.set(direction ? { [direction]: { cut: true } } : { cut: true });
  }

  restore() {
    return this.set({ cut: false });
  }

  /** What the link has done to UDP packets so far, as `{ forward, backward }`. */
  async report() {
    const report = await this.#ask(['report']);
    if (directions.some((direction) => report[direction].overflowed > 0)) {
      throw new Error('The relay fell behind and lost packets of its own accord');
    }
    return report;
  }

  async #ask(commands) {
    const turn = this.#asked++;
    this.#relay.stdin.write(`${commands.join('\n')}\n`);
    const answer = await this.#relay.waitFor(({ stdout }) => stdout.split('\n').slice(0, -1)[turn]);
    return JSON.parse(answer);
  }
}
