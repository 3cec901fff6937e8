import { pino, type DestinationStream, type Logger } from 'pino';

export type { Logger };

/** Names of pino's levels, such as `info` and `silent`. */
export interface Levels {
  level: string;
  components?: Readonly<Partial<Record<string, string>>> | undefined;
}

/** A daemon's log: a JSON object on each line, with `time`, `level`, `component` and `msg`. */
export class Logs {
  readonly #root: Logger;
  readonly #components = new Map<string, Logger>();
  #levels: Levels;

  constructor(levels: Levels = { level: 'info' }, destination: DestinationStream = process.stderr) {
    this.#levels = levels;
    this.#root = pino(
      {
        base: null,
        timestamp: pino.stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
      },
      destination,
    );
  }

  /** The same logger at each call. It follows later changes of the levels. */
  of(component: string): Logger {
    const logger =
      this.#components.get(component) ??
      this.#root.child({ component }, { level: this.#levelOf(component) });
    this.#components.set(component, logger);
    return logger;
  }

  setLevels(levels: Levels): void {
    this.#levels = levels;
    for (const [component, logger] of this.#components) logger.level = this.#levelOf(component);
  }

  /** For `ready` and `stopped`, which scripts wait for whatever the levels are. */
  announce(component: string, message: string): void {
    this.#root.info({ component }, message);
  }

  #levelOf(component: string): string {
    return this.#levels.components?.[component] ?? this.#levels.level;
  }
}

/** A logger in the form that a server takes. */
export function serverLog(logger: Logger): (level: 'info' | 'warn', message: string) => void {
  return (level, message) => {
    logger[level](message);
  };
}
