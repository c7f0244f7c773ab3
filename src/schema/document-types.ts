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
  TypeOf<F> extends "vector" | "json"
    ? ValueTypes[TypeOf<F>]
    : OneOrMany<ValueTypes[TypeOf<F>] | Coerced<F>>;
type OneOrMany<T> = T | readonly T[];
/** What a field with `coerce` takes besides. */
type Coerced<F> = F extends { coerce: true | string } ? string | number | boolean : never;

/** Carries a document type within the type of a schema. No value has this key. */
declare const DOCUMENT: unique symbol;

/**
 * A schema together with your own type for its documents, as in `Index<Typed<Book>>`.
 * `openIndex<Book>(…)` returns such an index. Nothing checks at run time that the stored documents
 * fit.
 */
export type Typed<D, S extends Schema = Schema> = [keyof D] extends [never]
  ? S
  : S & { readonly [DOCUMENT]?: D };

/** The document type that `Typed` gave a schema, or `never`. */
export type OwnDocument<S> = typeof DOCUMENT extends keyof S
  ? NonNullable<S[typeof DOCUMENT]>
  : never;

/** Unlike `Omit`, it keeps the members of a union apart. */
type WithoutId<D> = { [K in keyof D as K extends "id" ? never : K]: D[K] };

/**
 * An empty type. A class that has a member of it first makes the compiler compare `X<S>` with
 * `X<Schema>` member by member, instead of concluding from the conditional types here that they are
 * unrelated. That is why an `Index<S>` is an `Index`.
 */
export type Covariant<S> = { [K in keyof S as never]-?: never };

type KnownFields<S extends Schema> = typeof DOCUMENT extends keyof S
  ? WithoutId<OwnDocument<S>>
  : string extends keyof S
    ? unknown
    : {
        -readonly [K in keyof S as K extends `${string}.${string}` | "id" | "*"
          ? never
          : K]?: ValueOf<S[K]> | null;
      };

/**
 * New values for some members of a document. `null` removes one, and a dotted name reaches into
 * objects.
 */
export type DocumentPatch<S extends Schema = Schema> = {
  [K in keyof KnownFields<S>]?: KnownFields<S>[K] | null;
} & (object | { [field: string]: unknown });

/** A document as it is read back: the schema's fields, typed, and whatever else was put. */
export type Document<S extends Schema = Schema> = { id: string } & KnownFields<S> & {
    [field: string]: unknown;
  };

/** A document to put. An id is generated when it has none. */
export type DocumentInput<S extends Schema = Schema> = KnownFields<S> &
  ({ id?: string } | { id?: string; [field: string]: unknown });
