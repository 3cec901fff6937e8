/** Each mode's bit in a greeting (RFC 4656 §3.1). Mixed mode is TWAMP's only (RFC 5618). */
export const MODE_BITS = { open: 1, authenticated: 2, encrypted: 4, mixed: 8 } as const;

export type Mode = keyof typeof MODE_BITS;

export const OWAMP_MODES = ['open', 'authenticated', 'encrypted'] as const;
export const MODES = [...OWAMP_MODES, 'mixed'] as const;

/** The size of the Set-Up-Response's key id, which holds the user's name in UTF-8. */
export const MAX_USER_BYTES = 80;

/** What a client brings to a set-up. Every mode but open needs a user and a passphrase. */
export interface Credentials {
  /** By preference. */
  modes: readonly Mode[];
  user?: string | undefined;
  passphrase?: Buffer | undefined;
}

export const OPEN_CREDENTIALS: Credentials = { modes: ['open'] };

export const securesTestPackets = (mode: Mode): boolean =>
  mode === 'authenticated' || mode === 'encrypted';
