import type { ResultRecord } from '../../record/record.js';
import { milliseconds } from '../../units/time.js';
import type { Answer, Ask, Question } from './flow.js';
import { arrived, type Hop } from './survey.js';

type PathMtu = NonNullable<ResultRecord['mtu']>;

/** Every link carries this much: RFC 791 and RFC 8200 §5. */
const LEAST_MTU = { 4: 68, 6: 1280 };
const LARGEST_PACKET = 65_535;

interface Path {
  family: 4 | 6;
  destination: string;
  /** The last one is the destination. */
  hops: readonly Hop[];
  timeoutNs: number;
}

/** The largest packet that the destination was seen to get, or null if that stays in doubt. */
export async function findPathMtu(
  ask: Ask,
  { family, destination, hops, timeoutNs }: Path,
): Promise<PathMtu | null> {
  const slowestNs = Math.max(...hops.map(({ roundTripNs }) => roundTripNs?.max ?? 0));
  const waitNs = Math.min(timeoutNs, 4 * slowestNs + milliseconds(500));
  const tries = hops.at(-1)?.lost ? 5 : 2;
  const insist = async (question: Question, times = tries): Promise<Answer | undefined> => {
    let answer: Answer | undefined;
    for (let turn = 0; turn < times && !answer; turn++) answer = await ask({ ...question, waitNs });
    return answer;
  };
  const send = (bytes: number, times?: number) =>
    insist({ ttl: 255, hop: hops.length, bytes }, times);

  /** The last hop that a packet of this size reaches, unless a silent hop hides the place. */
  const locate = async (
    bytes: number,
  ): Promise<{ afterTtl: number | null; address: string | null }> => {
    let last: Hop | undefined;
    for (const hop of hops.filter(({ address }) => address !== null)) {
      const passed =
        hop !== hops.at(-1) && (await insist({ ttl: hop.ttl, bytes }))?.meaning === 'time-exceeded';
      if (passed) last = hop;
      else if (hop.ttl === (last?.ttl ?? 0) + 1)
        return { afterTtl: hop.ttl - 1, address: last?.address ?? null };
      else break;
    }
    return { afterTtl: null, address: null };
  };

  const steps: PathMtu['steps'] = [];
  let localBytes = LARGEST_PACKET;
  let bytes = LARGEST_PACKET;
  for (;;) {
    const answer = await send(bytes);
    if (arrived(answer, destination)) return { bytes, localBytes, steps };
    // A router from before RFC 1191 names no size, and is then as good as silent.
    if (
      !answer ||
      answer.mtu >= bytes ||
      answer.mtu < LEAST_MTU[family] ||
      steps.length >= hops.length
    )
      break;
    bytes = answer.mtu;
    if (answer.meaning === 'local-mtu') localBytes = bytes;
    else if (answer.meaning === 'too-big') {
      const afterTtl = hops.find(({ addresses }) => addresses.includes(answer.from))?.ttl ?? null;
      steps.push({ bytes, afterTtl, address: answer.from, blackHole: false });
    } else return null;
  }

  let [fits, fails] = [LEAST_MTU[family] - 1, bytes];
  while (fails - fits > 1) {
    const middle = (fits + fails) >> 1;
    if (arrived(await send(middle), destination)) fits = middle;
    else fails = middle;
  }
  // Loss, or a limit on ICMP, would have misled the search. So both sides of the edge are tried again.
  const beyond = await send(fails, tries + 1);
  if (arrived(beyond, destination)) return fails === bytes ? { bytes, localBytes, steps } : null;
  if (fits < LEAST_MTU[family] || !arrived(await send(fits), destination)) return null;
  steps.push({ bytes: fits, ...(await locate(fails)), blackHole: !beyond });
  return { bytes: fits, localBytes, steps };
}
