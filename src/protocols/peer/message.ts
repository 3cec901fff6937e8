import protobuf from 'protobufjs/light.js';
import { z } from 'zod';
import { GaugeError } from '../../errors.js';
import { protocolError } from '../exchange.js';

/** A type of message. Both directions enforce the limits of its fields. */
export interface Message<Value, Name extends string = string> {
  readonly name: Name;
  encode(value: Value): Uint8Array;
  decode(bytes: Uint8Array): Value;
}

export type ValueOf<Type> = Type extends { decode(bytes: Uint8Array): infer Value } ? Value : never;

/** A field of at most so many bytes. */
export const bytes = (most: number) =>
  z.custom<Uint8Array>((value) => value instanceof Uint8Array && value.length <= most);

/** A field's protobuf type, and the conversions to and from what protobufjs holds. */
interface Form {
  type: string;
  repeated?: boolean;
  write: (value: unknown) => unknown;
  read: (value: unknown) => unknown;
}

type Fields = Record<string, unknown>;
const same = (value: unknown): unknown => value;
const plain = (type: string): Form => ({ type, write: same, read: same });

function formOf(schema: z.core.$ZodType, parent: protobuf.Type, key: string): Form {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable) {
    return formOf(schema.unwrap(), parent, key);
  }
  if (schema instanceof z.ZodDefault) return formOf(schema.unwrap(), parent, key);
  if (schema instanceof z.ZodNumber) {
    const whole = schema.format?.includes('int');
    return whole ? { type: 'sint64', write: same, read: Number } : plain('double');
  }
  if (schema instanceof z.ZodBigInt) {
    return { type: 'sint64', write: String, read: (value) => BigInt(String(value)) };
  }
  if (schema instanceof z.ZodBoolean) return plain('bool');
  if (schema instanceof z.ZodCustom) return plain('bytes');
  if (schema instanceof z.ZodEnum || schema._zod.def.type === 'string') return plain('string');
  if (schema instanceof z.ZodObject) {
    const nested = new protobuf.Type(`Of${key}`);
    parent.add(nested);
    return declare(nested, schema.shape);
  }
  if (schema instanceof z.ZodArray) {
    const { type, repeated, write, read } = formOf(schema.element, parent, key);
    const each = (convert: Form['read']) => (list: unknown) => (list as unknown[]).map(convert);
    if (!repeated) return { type, repeated: true, write: each(write), read: each(read) };
  }
  throw new TypeError(`${parent.name}.${key} has a type that protobuf cannot carry.`);
}

function declare(type: protobuf.Type, shape: z.ZodRawShape): Form {
  const fields = Object.entries(shape).map(([key, schema], index) => {
    const form = formOf(schema, type, key);
    const rule = form.repeated ? 'repeated' : 'optional';
    const options = form.repeated && form.type in protobuf.types.packed ? { packed: true } : {};
    type.add(new protobuf.Field(key, index + 1, form.type, rule, undefined, options));
    const optional = z.safeParse(schema, undefined).success;
    const otherwise = z.safeParse(schema, null).success ? null : form.repeated ? [] : undefined;
    return { key, form, absent: optional ? undefined : otherwise };
  });
  return {
    type: type.name,
    write(value) {
      const wire: Fields = {};
      for (const { key, form } of fields) {
        const given = (value as Fields)[key];
        if (given !== undefined && given !== null) wire[key] = form.write(given);
      }
      return wire;
    },
    read(wire) {
      const value: Fields = {};
      for (const { key, form, absent } of fields) {
        const found = (wire as Fields)[key];
        if (found !== undefined) value[key] = form.read(found);
        else if (absent !== undefined) value[key] = absent;
      }
      return value;
    },
  };
}

function faultOf({ issues: [issue] }: z.ZodError): string {
  return `${issue?.path.join('.') ?? ''}: ${issue?.message ?? ''}`;
}

/**
 * Declares each field once: its zod schema gives its type, its limits and its protobuf form.
 * Fields are numbered by position, so a released message only gains optional fields at its end.
 *
 * A field is an int, number, bigint, boolean, string, enum, `bytes(n)`, object, or an array of one
 * of those, and may be optional or nullable. Protobuf cannot tell an empty array from an absent one.
 */
export function defineMessage<const Name extends string, Shape extends z.ZodRawShape>(
  name: Name,
  fields: Shape | z.ZodObject<Shape>,
): Message<z.output<z.ZodObject<Shape>>, Name> {
  const schema = fields instanceof z.ZodObject ? fields : z.object(fields);
  const type = new protobuf.Type('Message');
  new protobuf.Root().add(type);
  const form = declare(type, schema.shape);
  return {
    name,
    encode(value) {
      const checked = schema.safeParse(value);
      if (checked.success) return type.encode(form.write(checked.data) as Fields).finish();
      const message = `The message ${name} is outside its limits (${faultOf(checked.error)}).`;
      throw new GaugeError('limit', 'local', message);
    },
    decode(encoded) {
      let value: unknown;
      try {
        value = form.read(type.toObject(type.decode(encoded), { longs: String }));
      } catch {
        throw protocolError(`The peer's message ${name} is not valid protobuf.`);
      }
      const checked = schema.safeParse(value);
      if (checked.success) return checked.data;
      throw protocolError(`The peer's message ${name} is not valid (${faultOf(checked.error)}).`);
    },
  };
}
