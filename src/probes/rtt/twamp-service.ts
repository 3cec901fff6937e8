import { acceptFor } from '../../protocols/owamp/codes.js';
import { greetClient, refusingGreeting } from '../../protocols/owamp/setup.js';
import { TWAMP_PORTS } from '../../protocols/twamp/ports.js';
import { listenForControl } from '../../server/control-listener.js';
import { termsFor } from '../../server/logins.js';
import type { Service } from '../../server/service.js';
import { TwampResponder } from './twamp-responder.js';
import type { TwampSession } from './twamp-session.js';

export const twampService: Service = async (context) => {
  const open = new Set<TwampSession>();
  const { twampPort, controlTimeout } = context.settings;
  const listener = await listenForControl(context, {
    name: 'TWAMP',
    ports: twampPort === undefined ? TWAMP_PORTS : [twampPort],
    flag: '--twamp-port',
    async serve(connection, forPeer) {
      const terms = termsFor(context, connection.remoteAddress, 'twamp');
      const setup = await connection.run(greetClient(terms), controlTimeout, 'the set-up');
      return new TwampResponder(connection, setup, forPeer, open).serve();
    },
    refusal: (error) => refusingGreeting(acceptFor(error), false),
  });
  return {
    ...listener,
    async close() {
      await listener.close();
      for (const session of open) session.close();
    },
  };
};
