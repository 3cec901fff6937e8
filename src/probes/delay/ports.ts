/** OWAMP's port, and the one that a server without the right to bind it takes. */
export const OWAMP_PORTS = [861, 8861] as const;
