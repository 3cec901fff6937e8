import type { ResultRecord } from '../../record/record.js';

/** Why a sound line gives no record. */
export type PassedOver = 'directory listing' | 'other event' | 'unknown peer';

/** A kind of file that has a record on each line. */
export interface InputFormat {
  /** Throws for a bad line. */
  parse(line: string): ResultRecord | PassedOver;
  maxLineBytes?: number;
  /** Bytes that are not UTF-8 do not make a line bad. */
  anyEncoding?: boolean;
  /** A server appends to it and it is rotated, so that a plain file can be followed. */
  isLog?: boolean;
}

/** Every input format, loaded when it is used. */
export const inputFormats = {
  json: async () => ({ parse: (await import('./parse.js')).parseRecord }),
  gridftp: async () => (await import('./gridftp.js')).gridftpFormat,
} satisfies Record<string, () => Promise<InputFormat>>;

export const inputFormatNames = Object.keys(inputFormats) as (keyof typeof inputFormats)[];
