const DAY_MS = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

/** What the zone's clocks show at an instant, as the UTC instant with the same digits. */
export function wallClockMs(atMs: number, timeZone: string): number {
  if (timeZone === 'UTC') return atMs;
  const format =
    formats.get(timeZone) ??
    new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(format.format(atMs)) ?? [];
  return atMs + (sign === '-' ? -60_000 : 60_000) * (60 * Number(hours) + Number(minutes));
}

/** When the zone's clocks show this: never in an hour that they skip, twice in one they repeat. */
export function instantsShowing(wallMs: number, timeZone: string): number[] {
  const offsets = [wallMs - DAY_MS, wallMs + DAY_MS].map((at) => wallClockMs(at, timeZone) - at);
  return [...new Set(offsets)]
    .map((offset) => wallMs - offset)
    .filter((atMs) => wallClockMs(atMs, timeZone) === wallMs);
}

/** The first of `instantsShowing`. A skipped time is read by the clock before the change. */
export function firstShowing(wallMs: number, timeZone: string): number {
  const before = wallMs - DAY_MS;
  return instantsShowing(wallMs, timeZone)[0] ?? wallMs - (wallClockMs(before, timeZone) - before);
}
