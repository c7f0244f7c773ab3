import type { Schema } from "./schema.js";

/** A place on Earth, in degrees. */
export interface GeoPoint {
  lat: number;
  lon: number;
}

/** The JavaScript value that each type of field takes. */
export interface ValueTypes {
  text: string;
  keyword: string;
  number: number;
  /** A Date, an ISO 8601 string, or milliseconds since 1970. */
  date: Date | string | number;
  boolean: boolean;
  geo: GeoPoint;
  binary: Uint8Array;
  vector: readonly number[] | Float32Array | Float64Array | Int8Array;
  json: unknown;
}

/** The name of a field's type. */
export type TypeOf<F> = (F extends { type: infer T } ? T : F) & keyof ValueTypes;

type ValueOf<F> =
  TypeOf<F> extends "vector" ? ValueTypes["vector"] : OneOrMany<ValueTypes[TypeOf<F>]>;
type OneOrMany<T> = T | readonly T[];

type KnownFields<S extends Schema> = string extends keyof S
  ? unknown
  : {
      -readonly [K in keyof S as K extends `${string}.${string}` | "id" ? never : K]?: ValueOf<
        S[K]
      > | null;
    };

/** A document as it is read back: the schema's fields, typed, and whatever else was put. */
export type Document<S extends Schema = Schema> = { id: string } & KnownFields<S> & {
    [field: string]: unknown;
  };

/** A document to put. An id is generated when it has none. */
export type DocumentInput<S extends Schema = Schema> = KnownFields<S> &
  ({ id?: string } | { id?: string; [field: string]: unknown });
