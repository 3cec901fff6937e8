export const LINK_PORT = 8610;
