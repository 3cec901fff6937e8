import { createHash } from 'node:crypto';
import type { Path } from '../../mesh/mesh.js';
import { hostOfEnd } from '../../record/interfaces.js';
import type { Notice } from '../notice.js';
import type { Action, TestAction } from './action.js';

/** The worst paths of one alarm that are followed up. */
const MOST_FOLLOW_UPS = 10;

/** One notice on its way to one receiver. Letters to the same receiver keep their order. */
export interface Letter {
  action: string;
  notice: Notice;
  /** Of mail. Each has letters of its own, so that a full mailbox holds up no other. */
  recipient?: string;
  /** Of a follow-up test. */
  path?: Path;
}

/** Fit for any header, whatever the names in the text. */
export const digestOf = (text: string): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 32);

export const receiverOf = ({ action, recipient, path }: Letter): string =>
  JSON.stringify([action, recipient, path?.from, path?.to]);

/** A task without a far end runs on the source. A dead host is tested from those that can. */
function pathsOf({ paths }: TestAction, notice: Notice): Path[] {
  if (notice.state !== 'raised') return [];
  const found = notice.paths.flatMap(({ source, destination }) => {
    const host = hostOfEnd(destination);
    return paths.filter(({ from, to = host }) => from === source && to === host);
  });
  const toHost = notice.host === undefined ? [] : paths.filter(({ to }) => to === notice.host);
  return [...new Set([...found, ...toHost])].slice(0, MOST_FOLLOW_UPS);
}

export function lettersOf(action: Action, notice: Notice): Letter[] {
  const letter = { action: action.name, notice };
  if (action.type === 'mail') return action.to.map((recipient) => ({ ...letter, recipient }));
  if (action.type !== 'test') return [letter];
  return pathsOf(action, notice).map((path) => ({ ...letter, path }));
}

/** False once the mesh file has taken the letter's receiver out of the action. */
export function stillFits(action: Action, letter: Letter): boolean {
  return lettersOf(action, letter.notice).some((each) => receiverOf(each) === receiverOf(letter));
}
