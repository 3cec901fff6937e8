export type IcmpMeaning =
  | 'time-exceeded'
  | 'too-big'
  | 'port-unreachable'
  | 'prohibited'
  | 'network-unreachable'
  | 'host-unreachable'
  | 'rejected';

/** The codes of "destination unreachable": RFC 792, RFC 1812 §5.2.7.1 and RFC 4443 §3.1. */
const UNREACHABLE: Record<4 | 6, Partial<Record<number, IcmpMeaning>>> = {
  4: {
    0: 'network-unreachable',
    1: 'host-unreachable',
    3: 'port-unreachable',
    4: 'too-big',
    6: 'network-unreachable',
    7: 'host-unreachable',
    9: 'prohibited',
    10: 'prohibited',
    11: 'network-unreachable',
    12: 'host-unreachable',
    13: 'prohibited',
  },
  6: {
    0: 'network-unreachable',
    1: 'prohibited',
    2: 'network-unreachable',
    3: 'host-unreachable',
    4: 'port-unreachable',
    5: 'prohibited',
    6: 'prohibited',
  },
};

/** Undefined for IPv4's redirect and source quench, after which the packet may still arrive. */
export function meaningOf(
  family: 4 | 6,
  { type, code }: { type: number; code: number },
): IcmpMeaning | undefined {
  if (type === (family === 4 ? 3 : 1)) return UNREACHABLE[family][code] ?? 'rejected';
  if (type === (family === 4 ? 11 : 3) && code === 0) return 'time-exceeded';
  if (family === 6) return type === 2 ? 'too-big' : 'rejected';
  return type === 4 || type === 5 ? undefined : 'rejected';
}
