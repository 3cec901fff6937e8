import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { messageOf, quote, usageError } from '../../errors.js';
import { suggestion } from '../../mesh/file/nearest.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { Notice } from '../notice.js';
import type { Action, TestAction } from './action.js';
import { lettersOf } from './letters.js';
import { send } from './send.js';

function actionOf({ actions, path }: Mesh, name: string): Exclude<Action, TestAction> {
  if (!actions) throw usageError(`${path} has no "actions".`);
  const action = [...actions.values()].find(
    (each) => each.name.toLowerCase() === name.toLowerCase(),
  );
  if (!action) {
    throw usageError(`${path} has no action ${quote(name)}. ${suggestion(name, actions.keys())}`);
  }
  if (action.type !== 'test') return action;
  const command = `pathgauge run ${path} --as ${action.paths[0]?.from ?? 'NAME'} --task ${action.task}`;
  throw usageError(`${quote(action.name)} runs a task on an agent. Try it there: ${command}`);
}

function trialNotice(alarm: string, state: Notice['state'], since: string): Notice {
  return {
    id: `${alarm}/${state}`,
    alarm,
    rule: 'trial',
    state,
    severity: 'info',
    kind: 'path',
    paths: [],
    pathCount: 0,
    figure: null,
    unit: null,
    value: null,
    threshold: null,
    since,
    at: new Date().toISOString(),
    summary: `This is a trial from pathgauge notify on ${hostname()}. Nothing is wrong.`,
  };
}

function successOf(action: Action, state: string, recipient = ''): string {
  if (action.type === 'mail') return `The mail server took the "${state}" notice for ${recipient}.`;
  if (action.type !== 'trap') return `The webhook took the "${state}" notice.`;
  return action.inform
    ? `The receiver acknowledged the "${state}" inform.`
    : `The "${state}" trap has left. Nothing acknowledges a trap, so look at the receiver.`;
}

/** Sends a made-up alarm as the daemons would, but once only and past their queue. */
export async function* tryAction(
  mesh: Mesh,
  name: string,
  states: readonly Notice['state'][],
): AsyncGenerator<{ ok: boolean; message: string }> {
  const action = actionOf(mesh, name);
  const [alarm, since] = [`trial/${randomUUID()}`, new Date().toISOString()];
  const failed = new Set<string | undefined>();
  for (const state of states) {
    for (const letter of lettersOf(action, trialNotice(alarm, state, since))) {
      const { recipient } = letter;
      if (failed.has(recipient)) continue;
      try {
        await send(action, letter);
        yield { ok: true, message: successOf(action, state, recipient) };
      } catch (error) {
        failed.add(recipient);
        yield { ok: false, message: `${recipient ?? action.name}: ${messageOf(error)}` };
      }
    }
  }
}
