import { z } from 'zod';
import { INTERFACE_STATES } from './interface-states.js';

const amount = z.number().nonnegative();
const figure = amount.nullable();

const state = z.enum(INTERFACE_STATES);

/** From the record's start to its end. Null where the device's counters do not tell. */
const traffic = z.object({
  bytes: figure,
  rateBps: figure,
  utilisationPercent: figure,
  errors: figure,
  discards: figure,
});

/** A poll gives one record with `device`, and one with `interface` for each of those. */
export const snmpFields = {
  device: z.object({ uptimeNs: amount, interfaces: amount }).optional(),
  interface: z
    .object({
      name: z.string().max(512),
      index: amount,
      alias: z.string().max(512).nullable(),
      /** At the end of the record. */
      oper: state,
      admin: state,
      /** It was up at both readings, and not all the time between. */
      flapped: z.boolean(),
      speedBps: figure,
      counterBits: z.literal([32, 64]).nullable(),
      /** How far the time behind the rates may be off. */
      spanErrorNs: figure,
      receive: traffic,
      send: traffic,
    })
    .optional(),
};
