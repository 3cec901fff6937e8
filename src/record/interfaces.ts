import type { ResultRecord } from './record.js';

export type InterfaceFigures = NonNullable<ResultRecord['interface']>;

/**
 * An interface is an end of its own, named as in `edge/eth0`, so that it has its own series.
 * No name or address of a host holds a slash.
 */
export const interfaceEnd = (host: string, name: string): string => `${host}/${name}`;

/** The host of an end, which is the end itself unless that is an interface. */
export function hostOfEnd(end: string): string {
  const slash = end.indexOf('/');
  return slash < 0 ? end : end.slice(0, slash);
}

/** Undefined for a state that tells neither, such as that of a line that waits for a call. */
export function isDown({ oper }: InterfaceFigures): boolean | undefined {
  return oper === 'unknown' || oper === 'dormant' ? undefined : oper !== 'up';
}
