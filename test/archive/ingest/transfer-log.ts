/** A line in the layout of the Grid Community Toolkit's server. A null leaves its key out. */
export function lineOf(changes = {}) {
  const pairs = {
    DATE: '20260301140010.500000',
    HOST: 'dtn.example.org',
    PROG: 'globus-gridftp-server',
    'NL.EVNT': 'FTP_INFO',
    START: '20260301140000.500000',
    USER: 'secret-user',
    FILE: '/data/secret-file',
    BUFFER: 0,
    BLOCK: 262144,
    NBYTES: 1_250_000_000,
    VOLUME: '/',
    STREAMS: 4,
    STRIPES: 1,
    DEST: '[192.0.2.7]',
    TYPE: 'RETR',
    CODE: 226,
    TASKID: 'none',
    ...changes,
  };
  return Object.entries(pairs)
    .flatMap(([key, value]) => (value === null ? [] : `${key}=${value}`))
    .join(' ');
}

/** Whole lines, told apart by their sizes. */
export const transfers = (...sizes) => sizes.map((NBYTES) => `${lineOf({ NBYTES })}\n`).join('');
