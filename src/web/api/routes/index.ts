import { Reply } from '../../reply.js';
import type { Route } from '../route.js';
import { alarmsRoute } from './alarms.js';
import { forecastRoutes } from './forecasts.js';
import { hostsRoute } from './hosts.js';
import {
  availabilityCsvRoute,
  availabilityRoute,
  diagnosisRoute,
  linksRoute,
  rankingRoute,
} from './judgements.js';
import { linkStatusRoute, nmwgRoute } from './nmwg.js';
import { overviewRoute, statesRoute } from './overview.js';
import { packetsRoute, recordPacketsRoute } from './packets.js';
import { pathsRoute, recordsRoute } from './records.js';
import { ringsRoute } from './rings.js';
import { aboutRoute, changesRoute, plainRoute, sessionRoutes, streamRoute } from './server.js';
import { hopsRoute, timelineCsvRoute, timelineRoute } from './timeline.js';

const listRoute = plainRoute('GET', '', () =>
  Reply.json({
    routes: ROUTES.map(({ method, path, parameters }) => ({
      method,
      path,
      parameters: Object.keys(parameters),
    })),
  }),
);

/** In the order of docs/api.md. */
export const ROUTES: readonly Route[] = [
  overviewRoute,
  statesRoute,
  pathsRoute,
  timelineRoute,
  timelineCsvRoute,
  packetsRoute,
  recordPacketsRoute,
  hopsRoute,
  diagnosisRoute,
  rankingRoute,
  linksRoute,
  availabilityRoute,
  availabilityCsvRoute,
  ...forecastRoutes,
  alarmsRoute,
  ringsRoute,
  hostsRoute,
  recordsRoute,
  linkStatusRoute,
  nmwgRoute,
  streamRoute,
  changesRoute,
  aboutRoute,
  listRoute,
  ...sessionRoutes,
];
