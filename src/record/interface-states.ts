/** IF-MIB's words for `ifOperStatus`, in the order of their numbers from 1. */
export const INTERFACE_STATES = [
  'up',
  'down',
  'testing',
  'unknown',
  'dormant',
  'notPresent',
  'lowerLayerDown',
] as const;
