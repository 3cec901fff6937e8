/** TWAMP's port, and the one that a server without the right to bind it takes. */
export const TWAMP_PORTS = [862, 8862] as const;
