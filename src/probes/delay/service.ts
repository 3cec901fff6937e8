import { acceptFor } from '../../protocols/owamp/codes.js';
import { refusingGreeting } from '../../protocols/owamp/setup.js';
import { listenForControl } from '../../server/control-listener.js';
import type { Service } from '../../server/service.js';
import { OWAMP_PORTS } from './ports.js';
import { Responder } from './responder.js';
import { SessionStore } from './session-store.js';

export const owampService: Service = async (context) => {
  const store = new SessionStore();
  const { owampPort } = context.settings;
  const listener = await listenForControl(context, {
    name: 'OWAMP',
    ports: owampPort === undefined ? OWAMP_PORTS : [owampPort],
    flag: '--owamp-port',
    serve: (connection, forPeer) => new Responder(connection, forPeer, store).serve(),
    refusal: (error) => refusingGreeting(acceptFor(error)),
  });
  return {
    ...listener,
    async close() {
      await listener.close();
      store.close();
    },
  };
};
