import { hours, minutes, seconds } from '../../units/time.js';

export const DEFAULT_LIMIT = minutes(1);
export const SHORTEST_LIMIT = seconds(1);
export const LONGEST_LIMIT = hours(1);
