import { hours, milliseconds, minutes, nanoseconds } from '../../units/time.js';

/** For the options, and for a request that a server gets. */
export const TCP_LIMITS = {
  streams: { min: 1, max: 128 },
  duration: { min: milliseconds(100), max: hours(24) },
  omit: { min: nanoseconds(0), max: minutes(10) },
  rate: { min: 10_000, max: 1e13 },
  buffer: { min: 4096, max: 1e9 },
};

/** Linux has room for 15 characters. */
export const CONGESTION_NAME = /^[\w-]{1,15}$/;
