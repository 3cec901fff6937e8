import type { FunctionComponent } from 'preact';
import { Alarms } from './alarms/alarms.js';
import { AvailabilityView } from './availability/availability.js';
import { Hosts } from './hosts/hosts.js';
import { Overview } from './overview/overview.js';
import { PathView } from './path/path.js';
import { RankingView } from './ranking/ranking.js';
import { RingsView } from './rings/rings.js';

/** The views, in the order of the menu and of the digit keys. */
export const MENU: readonly { path: string; title: string; View: FunctionComponent }[] = [
  { path: '/', title: 'Overview', View: Overview },
  { path: '/ranking', title: 'Ranking', View: RankingView },
  { path: '/availability', title: 'Availability', View: AvailabilityView },
  { path: '/alarms', title: 'Alarms', View: Alarms },
  { path: '/rings', title: 'Rings', View: RingsView },
  { path: '/hosts', title: 'Hosts', View: Hosts },
  { path: '/path', title: 'Path', View: PathView },
];
