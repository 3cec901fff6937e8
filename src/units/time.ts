declare const unit: unique symbol;

/** A length of time in nanoseconds. A double holds whole nanoseconds for 104 days. */
export type Duration = number & { readonly [unit]: 'duration' };
/** Wall-clock time: nanoseconds since 1970 in UTC. It can step. */
export type Instant = bigint & { readonly [unit]: 'instant' };
/** Nanoseconds on the monotonic clock. It never steps, and means nothing on another host. */
export type Monotonic = bigint & { readonly [unit]: 'monotonic' };

export const nanoseconds = (count: number): Duration => count as Duration;
export const microseconds = (count: number): Duration => nanoseconds(Math.round(count * 1e3));
export const milliseconds = (count: number): Duration => nanoseconds(Math.round(count * 1e6));
export const seconds = (count: number): Duration => nanoseconds(Math.round(count * 1e9));
export const minutes = (count: number): Duration => seconds(count * 60);
export const hours = (count: number): Duration => seconds(count * 3600);
export const days = (count: number): Duration => seconds(count * 86_400);

export const instant = (unixNs: bigint): Instant => unixNs as Instant;

/** The wall clock to the millisecond. Anything that times a packet reads the engine's clocks. */
export const wallNow = (): Instant => instant(BigInt(Date.now()) * 1_000_000n);
export const monotonicNow = (): Monotonic => process.hrtime.bigint() as Monotonic;

export function plus<T extends Instant | Monotonic>(time: T, ns: number): T {
  return ((time as bigint) + BigInt(Math.round(ns))) as T;
}

export function between<T extends Instant | Monotonic>(from: T, to: NoInfer<T>): Duration {
  return nanoseconds(Number((to as bigint) - (from as bigint)));
}

/** RFC 3339 in UTC with six decimals, as records carry it. The texts sort as the instants do. */
export function formatInstant(time: Instant): string {
  const fractionNs = ((time % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const whole = new Date(Number((time - fractionNs) / 1_000_000n)).toISOString().slice(0, -5);
  return `${whole}.${String(fractionNs / 1000n).padStart(6, '0')}Z`;
}
