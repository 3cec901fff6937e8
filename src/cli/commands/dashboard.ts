import { once } from 'node:events';
import type { OptionTable } from '../../options/table.js';
import { accessOf, listenOptions } from '../../web/options.js';
import { exitStatus, type Command } from '../command.js';
import { interruptible } from '../signals.js';
import { readingOptions, withArchive } from './reading.js';

const { data, db, mesh } = readingOptions;
const options = { data, db, mesh, ...listenOptions } satisfies OptionTable;

export const dashboardCommand: Command<typeof options> = {
  name: 'dashboard',
  summary: 'serve the dashboard and its API for an archive',
  options,
  run: (_, values) =>
    interruptible(({ signal }) =>
      withArchive({ data: values.data, db: values.db }, async (archive) => {
        const { Logs } = await import('../../log/log.js');
        const { startDashboard } = await import('../../web/dashboard.js');
        const { followMesh } = await import('../../web/follow-mesh.js');
        const logs = new Logs();
        const log = logs.of('dashboard');
        const file = values.mesh === undefined ? undefined : await followMesh(values.mesh, log);
        const where = { ...accessOf(values), port: values.webPort };
        const web = await startDashboard({ ...where, archive, mesh: () => file?.mesh });
        log.info(`The dashboard of ${archive.name} is at ${web.url}`);
        if (!signal.aborted) {
          logs.announce('dashboard', 'ready');
          await once(signal, 'abort');
        }
        file?.close();
        await web.close();
        logs.announce('dashboard', 'stopped');
        return exitStatus.ok;
      }),
    ),
};
