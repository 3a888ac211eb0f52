/**
 * What an entry of the table in `event-types.ts` consists of, and the types by which the compiler
 * holds it to the model's `HostEvent`.
 */
import { z } from 'zod';
import type { EventOf, EventType, HostEvent } from '../model/events.ts';
import type { Time } from '../model/time.ts';
import { cpuNumber, time, type JsonObject } from './fields.ts';

/** The zod schema of each field of a row, apart from `cpu` and `ts`, which every row has. */
type FieldSchemas = z.ZodRawShape & { type: z.ZodType<EventType | undefined> };
type TypesOf<Schemas extends FieldSchemas> = NonNullable<z.output<Schemas['type']>>;

/** A value as `encodeBatch` and `writeBatch` write it. A schema must accept all of these. */
type Written<Value> = Value extends Time ? string : Value;

/**
 * The most that a schema may accept for a value: also a number in place of a time or of free text,
 * and nothing at all, where the decoder has a default.
 */
type Tolerated<Value> =
  Written<Value> | (string extends Written<Value> ? number : never) | undefined;

type Agrees<Input, Value> = [Written<Value>, Input] extends [Input, Tolerated<Value>]
  ? true
  : false;

/** Requires a fitting schema for each field of `Event`, and no other. The strings show in errors. */
type SchemasFor<Event, Schemas> = {
  [Field in Exclude<keyof Event, 'cpu' | 'ts'> | keyof Schemas]: Field extends keyof Event
    ? Field extends keyof Schemas
      ? Agrees<z.input<Schemas[Field]>, Event[Field]> extends true
        ? unknown
        : 'this schema disagrees with the field in HostEvent'
      : z.ZodType
    : 'HostEvent has no such field';
};

/**
 * An event with its optional fields written out, so that a decoder cannot forget one. It also gives
 * all decoded events of a type one shape in V8.
 */
type WithEveryField<Event> = { [Field in keyof Required<Event>]: Event[Field & keyof Event] };

/**
 * Turns a row into an event, or gives undefined if the schema would refuse it. `type`, `cpu` and
 * `ts` are already checked. `fieldCount` is how many other fields the row has: if that is more than
 * the decoder recognises, one of them is unknown, and the row must be refused.
 */
export type RowDecoder<Type = EventType, Event = HostEvent> = (
  row: JsonObject,
  type: Type,
  cpu: number,
  ts: Time,
  fieldCount: number,
) => Event | undefined;

/** Defines the JSON form of one member of `HostEvent`. The schema of `type` says which member. */
export function wireForm<Schemas extends FieldSchemas>(form: {
  /** The schema's name and description in `openapi.yaml`. */
  id: string;
  description: string;
  fields: Schemas & NoInfer<SchemasFor<EventOf<TypesOf<Schemas>>, Schemas>>;
  decode: NoInfer<RowDecoder<TypesOf<Schemas>, WithEveryField<EventOf<TypesOf<Schemas>>>>>;
}) {
  const { id, description, decode } = form;
  const fields: Schemas = form.fields;
  const schema = z.strictObject({ ...fields, cpu: cpuNumber, ts: time }).meta({ id, description });
  return { schema, decode };
}

/** A wire form for every event type, each under a type that it decodes. */
export type WireForms = { [Type in EventType]: { schema: z.ZodObject; decode: RowDecoder<Type> } };
