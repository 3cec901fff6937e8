import { quote } from '../../errors.js';
import type { Mistakes } from '../../mesh/file/mistakes.js';
import type { Names } from '../../mesh/file/names.js';
import { fold, suggestion } from '../../mesh/file/nearest.js';
import { entriesOf, Section } from '../../mesh/file/section.js';
import type { Item } from '../../mesh/file/tree.js';
import type { Task } from '../../mesh/mesh.js';
import type { Action, MailAction, TestAction, TrapAction, WebhookAction } from './action.js';
import { whyNoFollowUp } from './follow-up/eligible.js';
import { ACTION_TYPES, actionKeys, MOST_RECIPIENTS } from './keys.js';

type Keys<Type extends Action['type']> = Section<(typeof actionKeys)[Type]>;
/** Undefined after a mistake. */
type Own<Kind extends Action> = Omit<Kind, 'name' | 'timeout' | 'giveUp'> | undefined;
type Tasks = ReadonlyMap<string, Task>;

const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|::1)$/i.test(host);

function readMail(keys: Keys<'mail'>, mistakes: Mistakes): Own<MailAction> {
  keys.require('server', 'mail.example.net');
  keys.require('from', 'pathgauge@example.net');
  keys.require('to', 'noc@example.net');
  if (keys.item('user')) keys.require('passwordFile', 'smtp.password');
  if (keys.item('passwordFile')) keys.require('user', 'pathgauge');
  const [server, from, to] = [keys.value('server'), keys.value('from'), keys.value('to')];
  const [user, passwordFile] = [keys.value('user'), keys.value('passwordFile')];
  const [chosen, caFile] = [keys.value('tls'), keys.value('caFile')];
  if (to && (to.length === 0 || to.length > MOST_RECIPIENTS)) {
    mistakes.add(keys.item('to') ?? keys.place, `Give 1 to ${MOST_RECIPIENTS} addresses.`);
  }
  if (!server || !from || !to) return undefined;
  const local = isLoopback(server.host);
  const tls = chosen ?? (server.port === 465 ? 'implicit' : local && !caFile ? 'off' : 'starttls');
  const login = user && passwordFile ? { user, passwordFile } : undefined;
  if (login && tls === 'off' && !local) {
    const message = 'The password would cross the network in the clear. Use starttls or implicit.';
    mistakes.add(keys.item('tls') ?? keys.place, message);
  }
  const port = server.port ?? (tls === 'implicit' ? 465 : login ? 587 : 25);
  const recipients = [...new Set(to)];
  return { type: 'mail', server: { ...server, port }, from, to: recipients, tls, caFile, login };
}

function readWebhook(keys: Keys<'webhook'>, mistakes: Mistakes): Own<WebhookAction> {
  const inFile = keys.item('urlFile');
  if (!inFile) keys.require('url', 'https://chat.example.net/hooks/noc');
  else if (keys.item('url')) mistakes.add(inFile, 'Give either "url" or "url-file".');
  if (keys.item('secretHeader')) keys.require('secretFile', 'webhook.secret');
  const [typed, urlFile, caFile] = [keys.value('url'), keys.value('urlFile'), keys.value('caFile')];
  const [header, file] = [keys.value('secretHeader'), keys.value('secretFile')];
  const secret = header && file ? { header, file } : undefined;
  if (secret && typed && /^http:/i.test(typed)) {
    const remote = !isLoopback(new URL(typed).hostname.replace(/^\[|\]$/g, ''));
    if (remote) mistakes.warn(keys.place, 'Without https, the secret travels in the clear.');
  }
  const url = urlFile === undefined ? typed : { file: urlFile };
  return url === undefined ? undefined : { type: 'webhook', url, secret, caFile };
}

function readTrap(keys: Keys<'trap'>, mistakes: Mistakes): Own<TrapAction> {
  keys.require('server', 'nms.example.net');
  const inFile = keys.item('communityFile');
  if (inFile && keys.item('community')) {
    mistakes.add(inFile, 'Give either "community" or "community-file".');
  }
  const [server, file] = [keys.value('server'), keys.value('communityFile')];
  const community = file === undefined ? keys.value('community') : { file };
  const inform = keys.value('inform') ?? false;
  if (!server || !community) return undefined;
  return { type: 'trap', server: { ...server, port: server.port ?? 162 }, community, inform };
}

function readTest(keys: Keys<'test'>, mistakes: Mistakes, tasks: Tasks): Own<TestAction> {
  keys.require('task', 'route');
  const [item, name] = [keys.item('task'), keys.value('task')?.trim().normalize()];
  if (!item || name === undefined) return undefined;
  const task = [...tasks.values()].find((each) => each.name.toLowerCase() === name.toLowerCase());
  const fault = task
    ? whyNoFollowUp(task)
    : `There is no task ${quote(name)}. ${suggestion(name, tasks.keys())}`;
  if (fault !== undefined) mistakes.add(item, fault);
  return task && { type: 'test', task: task.name, paths: task.paths };
}

function readType(entry: Item, mistakes: Mistakes): Action['type'] | undefined {
  const item = entriesOf(entry, mistakes).find(({ name }) => fold(name) === 'type');
  const typed = item?.text ?? '';
  const type = ACTION_TYPES.find((each) => each === fold(typed.trim()));
  if (!item) mistakes.add(entry, `"type" is missing. Add one of ${ACTION_TYPES.join(', ')}.`);
  else if (!type) {
    const hint = suggestion(typed, ACTION_TYPES);
    mistakes.add(item, `There is no type of action ${quote(typed)}. ${hint}`);
  }
  return type;
}

function readAction(entry: Item, tasks: Tasks, mistakes: Mistakes): Action | undefined {
  const type = readType(entry, mistakes);
  if (!type) return undefined;
  const keysOf = <Type extends Action['type']>(of: Type): Keys<Type> =>
    new Section(entry, actionKeys[of], mistakes);
  const own = {
    mail: () => readMail(keysOf('mail'), mistakes),
    webhook: () => readWebhook(keysOf('webhook'), mistakes),
    trap: () => readTrap(keysOf('trap'), mistakes),
    test: () => readTest(keysOf('test'), mistakes, tasks),
  }[type]();
  const keys = keysOf(type);
  const [timeout, giveUp] = [keys.value('timeout'), keys.value('giveUp')];
  return own && timeout && giveUp ? { name: entry.name, ...own, timeout, giveUp } : undefined;
}

/** The `actions` of a mesh file. Files that they name are read only when a notice is sent. */
export function readActions(names: Names, tasks: Tasks, mistakes: Mistakes): Map<string, Action> {
  const actions = names.entries.flatMap((entry) => readAction(entry, tasks, mistakes) ?? []);
  return new Map(actions.map((action) => [action.name, action]));
}
