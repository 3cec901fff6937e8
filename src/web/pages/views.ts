import type { FunctionComponent } from 'preact';
import { Hosts } from './hosts/hosts.js';

/** The views, in the order of the menu and of the digit keys. */
export const MENU: readonly { path: string; title: string; View: FunctionComponent }[] = [
  { path: '/hosts', title: 'Hosts', View: Hosts },
];
