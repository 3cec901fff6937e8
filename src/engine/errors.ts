import { getSystemErrorName } from 'node:util';

/** Gives the addon's system errors the `code` that Node's own have, such as `EADDRINUSE`. */
export function withErrorCodes<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    if (error instanceof Error && 'errno' in error && typeof error.errno === 'number') {
      if (error.errno < 0) Object.assign(error, { code: getSystemErrorName(error.errno) });
    }
    throw error;
  }
}
