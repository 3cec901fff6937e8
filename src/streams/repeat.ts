const TICK_MS = 250;
const SHORTEST_SHARED_MS = 1000;

const chores = new Set<{ work: () => void; everyTicks: number; ticksLeft: number }>();
let ticker: NodeJS.Timeout | undefined;

function tick(): void {
  for (const chore of chores) {
    if (--chore.ticksLeft > 0) continue;
    chore.ticksLeft = chore.everyTicks;
    chore.work();
  }
}

/**
 * Like `setInterval`, but long intervals share one timer, so that a thousand of them do not wake
 * the process a thousand times. Returns the way to stop.
 */
export function repeat(intervalMs: number, work: () => void): () => void {
  if (intervalMs <= SHORTEST_SHARED_MS) {
    const timer = setInterval(work, intervalMs);
    return () => {
      clearInterval(timer);
    };
  }
  const everyTicks = Math.floor(intervalMs / TICK_MS);
  const chore = { work, everyTicks, ticksLeft: everyTicks };
  chores.add(chore);
  ticker ??= setInterval(tick, TICK_MS);
  return () => {
    chores.delete(chore);
    if (chores.size > 0) return;
    clearInterval(ticker);
    ticker = undefined;
  };
}
