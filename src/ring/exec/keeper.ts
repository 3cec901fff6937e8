import { Keeping } from './keeping.js';
import { PASSED_SIGNALS, type News, type Order } from './job.js';

// The program that `runInTurn` forks. It writes nothing: its stdio is the command's.

const tell = (news: News, then: () => void = () => undefined): void =>
  void process.send?.(news, then);
const keeping = new Keeping(tell);

for (const signal of PASSED_SIGNALS) process.on(signal, keeping.interrupt.bind(keeping, signal));
process.on('disconnect', keeping.abandon.bind(keeping)).on('message', (order: Order) => {
  if (order.kind === 'signal') keeping.interrupt(order.signal);
  else {
    void keeping.run(order.job).then((outcome) => {
      tell({ kind: 'ended', outcome }, () => process.exit());
    });
  }
});
if (!process.connected) keeping.abandon();
