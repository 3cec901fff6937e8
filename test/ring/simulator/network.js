import { MS, S } from './world.js';

export const CALM = { loss: 0, duplication: 0, delay: 0, longestDelayNs: MS, falseHints: 0 };
const MOST_KEPT = 300;

/** Carries messages. In calm weather each direction keeps its order, as a TCP link does. */
export class Network {
  weather = CALM;
  latencyNs = MS;
  /** Whether a sender hears that its peer is down, as it does when a connection is refused. */
  hints = true;
  /** Functions of `(from, to)`: a message is lost if any says so. */
  cuts = new Set();
  /** A sample of all that was ever sent, to be replayed. */
  kept = [];
  sent = 0;
  /** Called with each message as it is sent, so that a fault can strike in mid-exchange. */
  onSend;

  constructor(world) {
    this.world = world;
  }

  send(from, to, message) {
    const { world, weather } = this;
    const { dice } = world;
    this.sent++;
    this.onSend?.(from, message);
    if (this.kept.length < MOST_KEPT) this.kept.push({ to, message });
    else if (message.release?.token?.to === to || dice.chance(0.05)) {
      this.kept[dice.int(0, MOST_KEPT - 1)] = { to, message };
    }

    const down = !world.hosts.get(to)?.up;
    if ((down && this.hints) || dice.chance(weather.falseHints)) {
      world.after(2 * this.latencyNs, () =>
        from.tell(message.ring, { kind: 'unreachable', peer: to }),
      );
    }
    for (const cut of this.cuts) if (cut(from.name, to)) return;
    if (dice.chance(weather.loss)) return;

    let arrivalNs = world.now + this.latencyNs * dice.between(0.5, 1);
    arrivalNs = Math.max(arrivalNs, from.lastArrivals.get(to) ?? 0);
    from.lastArrivals.set(to, arrivalNs);
    if (dice.chance(weather.delay)) arrivalNs += dice.spread(MS, weather.longestDelayNs);
    world.at(arrivalNs, () => this.deliver({ to, message }));
    if (dice.chance(weather.duplication)) {
      world.at(arrivalNs + dice.spread(MS / 10, 10 * S), () => this.deliver({ to, message }));
    }
  }

  deliver({ to, message }) {
    this.world.hosts.get(to)?.tell(message.ring, { kind: 'message', message });
  }

  /** Returns the function that mends it. */
  cut(loses) {
    this.cuts.add(loses);
    return () => this.cuts.delete(loses);
  }

  isolate(names) {
    return this.cut((from, to) => names.includes(from) !== names.includes(to));
  }
}
