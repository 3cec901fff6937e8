import { quote } from '../../../errors.js';
import type { Task } from '../../../mesh/mesh.js';

/** Out of turn, a ring's task would break the ring's promise, and a follower lack its leader. */
export function whyNoFollowUp({ name, when }: Task): string | undefined {
  if (['demand', 'every', 'cron'].includes(when.kind)) return undefined;
  const how = when.kind === 'continuous' ? 'is continuous' : `runs by "${when.kind}"`;
  return `The task ${quote(name)} ${how}. A follow-up needs one with on-demand, every or cron.`;
}
