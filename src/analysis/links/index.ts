export { availability } from './availability.js';
export type { Availability, AvailabilityOptions, LinkAvailability } from './availability.js';
export { availabilityCsv, statesCsv } from './csv.js';
export type { LinkFilter } from './select.js';
export { linkStates, type LinkState, type SegmentState } from './states.js';
