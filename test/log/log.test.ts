import { expect, it } from 'vitest';
import { Logs } from '../../src/log/log.js';

it('changes the levels of loggers that are already in use', () => {
  const lines = [];
  const logs = new Logs({ level: 'warn' }, { write: (line) => lines.push(JSON.parse(line)) });
  const [server, scheduler] = [logs.of('server'), logs.of('scheduler')];
  server.info('hidden');
  server.warn('one\nline');
  logs.setLevels({ level: 'silent', components: { scheduler: 'debug' } });
  server.error('hidden');
  scheduler.debug('shown');
  logs.announce('agent', 'ready');
  expect(lines).toMatchObject([
    { level: 'warn', component: 'server', msg: 'one\nline' },
    { level: 'debug', component: 'scheduler', msg: 'shown' },
    { level: 'info', component: 'agent', msg: 'ready' },
  ]);
});
