import { z } from 'zod';
import { quote, usageError } from '../../errors.js';
import { suggestion } from '../../mesh/file/nearest.js';
import { recordSchema } from '../../record/schema.js';
import { FRIENDLY_NAMES, stepsOf } from './figures.js';

function bare(schema: unknown): unknown {
  const wrapped = schema instanceof z.ZodOptional || schema instanceof z.ZodNullable;
  return wrapped ? bare(schema.unwrap()) : schema;
}

const fieldsOf = (schema: unknown): Record<string, unknown> =>
  schema instanceof z.ZodObject ? schema.shape : {};

function inside(schema: unknown, step: string): unknown {
  if (schema instanceof z.ZodRecord) return schema.valueType;
  if (schema instanceof z.ZodArray) return /^\d+$/.test(step) ? schema.element : undefined;
  const fields = fieldsOf(schema);
  return Object.hasOwn(fields, step) ? fields[step] : undefined;
}

const isNumber = (schema: unknown): boolean =>
  schema instanceof z.ZodNumber || (schema instanceof z.ZodUnion && schema.options.some(isNumber));

/** Throws unless a record can hold a number there: a misspelt rule would never fire. */
export function checkField(path: string): void {
  let schema: unknown = recordSchema;
  for (const step of stepsOf(path)) {
    const next = bare(inside(schema, step));
    if (next === undefined) {
      const known = schema === recordSchema ? FRIENDLY_NAMES : [];
      const hint = suggestion(step, [...known, ...Object.keys(fieldsOf(schema))]);
      throw usageError(`${quote(path)} is no figure and no field of a record. ${hint}`);
    }
    schema = next;
  }
  if (isNumber(schema)) return;
  const [part] = Object.keys(fieldsOf(schema));
  const hint = part === undefined ? '' : ` Name a part of it, as in ${path}.${part}.`;
  throw usageError(`${quote(path)} is not a number.${hint}`);
}
