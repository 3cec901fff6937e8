/** Who has to act on a failure. */
export type Owner = 'local' | 'peer' | 'network' | 'dns';

/** A failure as a record carries it. */
export interface Failure {
  code: string;
  owner: Owner;
  message: string;
  /** With `busy`: when the host expects to be free. */
  retryAfterNs?: number | undefined;
}

/** The one error type. Its message says what happened and what to try; `code` is for programs. */
export class GaugeError extends Error implements Failure {
  override readonly name = 'GaugeError';
  declare readonly retryAfterNs?: number;

  constructor(
    readonly code: string,
    readonly owner: Owner,
    message: string,
    options?: ErrorOptions & Pick<Failure, 'retryAfterNs'>,
  ) {
    super(message, options);
    if (options?.retryAfterNs !== undefined) this.retryAfterNs = options.retryAfterNs;
  }
}

/** A wrong call: nothing was tried, and the command line exits with 2. */
export function usageError(message: string): GaugeError {
  return new GaugeError('usage', 'local', message);
}

export function isUsageError(error: unknown): error is GaugeError {
  return error instanceof GaugeError && error.code === 'usage';
}

export function interrupted(): GaugeError {
  return new GaugeError('interrupted', 'local', 'The test was interrupted.');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The name of the system's error, such as `EADDRINUSE`, where Node or the addon gives one. */
export function errnoOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string'
    ? error.code
    : undefined;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof GaugeError) {
    const { code, owner, message, retryAfterNs } = error;
    return { code, owner, message, ...(retryAfterNs !== undefined && { retryAfterNs }) };
  }
  return { code: 'internal', owner: 'local', message: messageOf(error) };
}

/** Shortens text from outside and escapes its control characters, for use inside a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
