import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets a busy heap grow to several times what is alive in it. A daemon's garbage comes slowly
 * and steadily, so collecting it sooner costs little. To be called before much is loaded, since
 * the young generation keeps the size that it has reached.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  // Waking other threads costs more than sweeping so small a generation.
  setFlagsFromString('--no-parallel-scavenge');
  setFlagsFromString('--heap-growing-percent=25');
}
