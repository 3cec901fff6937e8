import { z } from 'zod';
import { defineMessage } from '../protocols/peer/message.js';
import { days, seconds } from '../units/time.js';
import { ticketSchema } from './socket.js';

/** What a link bears under load: TCP's back-off fits five retransmissions in it. */
export const LOADED_SILENCE = seconds(10);

const span = z.number().min(0).max(days(100));

export const Ask = defineMessage('lease', {
  ticket: ticketSchema,
  expectedNs: span,
  waitNs: span,
  /** How long the test has queued so far, here or elsewhere. */
  waitedNs: span,
});
export const Offer = defineMessage('lease.offer', {});
/** The client has both leases. It may state the time left for traffic. */
export const Confirm = defineMessage('lease.confirm', { remainingNs: span.optional() });
export const Confirmed = defineMessage('lease.confirmed', {});
export const Release = defineMessage('lease.release', {});
export const Released = defineMessage('lease.released', {});
