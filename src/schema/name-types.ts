// Types that make a misspelt field name a compile error. Only literals are checked: a value of type
// `string` always passes, and so does any name on an index whose schema the compiler does not know.
//
// Each choice is written as `{ a: …, b: … }[Key]`, not as a conditional type. Inside a user's
// generic function the compiler resolves such a lookup by the constraints, where it would reject
// any argument for a conditional type.

import type { OwnDocument, TypeOf } from "./document-types.js";
import type { Schema } from "./schema.js";

/** The declared names of a schema, and all names beneath its json fields. */
export type SchemaName<S> = {
  [K in keyof S & string]: "json" extends TypeOf<S[K]>
    ? K extends "*"
      ? string
      : K | `${K}.${string}`
    : K;
}[keyof S & string];

/** The members of a document type, and any name beneath those that are objects. */
type MemberName<D> = D extends unknown
  ? {
      [K in keyof D & string]-?: D[K] extends Scalar | readonly Scalar[] ? K : K | `${K}.${string}`;
    }[keyof D & string]
  : never;
type Scalar = string | number | bigint | boolean | Date | null | undefined;

/** What the compiler knows of an index: its schema, only its document type, or neither. */
type Knowledge<S> = S extends unknown
  ? string extends keyof S
    ? [OwnDocument<S>] extends [never]
      ? "nothing"
      : "document"
    : "schema"
  : never;

type FieldName<S> = {
  nothing: string;
  document: MemberName<OwnDocument<S>> | "id";
  schema: SchemaName<S> | "id";
}[Knowledge<S>];

/**
 * The names that may stand where `N` were given. An index can have more fields than the schema that
 * a program states, as after `addFields`. So unless a document type lists all names, only near
 * misses of the schema's names are refused.
 */
type UsableName<S, N> = {
  nothing: string;
  document: FieldName<S>;
  schema: FieldName<S> | ([OwnDocument<S>] extends [never] ? NoTypo<N, S> : never);
}[Knowledge<S>];

/** "wide" for `string` and for patterns such as `${string}:desc`. */
type Width<N> = N extends string
  ? Record<never, never> extends Record<N, true>
    ? "wide"
    : "literal"
  : never;

/**
 * What may stand where the names `N` were given: `Known`, or any string unless all are literals.
 */
type Allowed<N, Known> = { wide: string; literal: Known }[Width<N>];

/**
 * Always `Expected`. The unused branch lets the compiler infer `Given` from the argument, and the
 * lookup keeps it from inferring anything from `Expected`.
 */
type Inferring<Given, Expected> = [Given] extends [unknown]
  ? [Expected][Given extends unknown ? 0 : 0]
  : Given;

/** The names in a list, or in the `field` of an object. */
type NamesIn<T> = T extends string
  ? T
  : T extends readonly (infer Item)[]
    ? NamesIn<Item>
    : T extends { field: infer Name }
      ? Name
      : never;

/**
 * The keys of an option that is given as an object. Facets that name a `field` may have any key.
 */
type KeysIn<T> = T extends readonly unknown[] | undefined
  ? never
  : {
      [K in keyof T & string]: T[K] extends { field?: infer Name }
        ? unknown extends Name
          ? K
          : never
        : K;
    }[keyof T & string];

/** An object without those of the keys `N` that are literals and name no field. */
type KnownKeys<S, N> = {
  nothing: unknown;
  document: Without<N, FieldName<S>>;
  schema: Without<N, UsableName<S, N>>;
}[Knowledge<S>];
type Without<N, Known> = {
  wide: unknown;
  literal: { readonly [K in Exclude<N, Known> & string]?: never };
}[Width<N | "id">];

type SortName<S, N> = {
  nothing: string;
  document: SortText<FieldName<S>>;
  schema: SortText<UsableName<S, SortedField<N>>>;
}[Knowledge<S>];
type SortedField<N> = N extends `-${infer Name}` | `${infer Name}:${string}` ? Name : N;
type SortText<Name> =
  | Name
  | "_score"
  | (Name | "_score" extends infer N extends string ? `-${N}` | `${N}:${"asc" | "desc"}` : never);
type SortKeyOf<S, N, Others extends PropertyKey = never> =
  | Allowed<N, SortName<S, N>>
  | ({ field: Allowed<N, UsableName<S, N> | "_score"> } & { [K in Others]?: unknown });
/** The other members of the objects in a list, which `Sort` itself checks. */
type MembersOfItems<T> = T extends readonly (infer Item)[]
  ? Item extends object
    ? keyof Item
    : never
  : never;

/**
 * A name, and each way to leave one character out of it. Two names that share one of these differ
 * by a typo.
 */
type Variants<
  Name extends string,
  Before extends string = "",
> = Name extends `${infer First}${infer Rest}`
  ? `${Before}${Rest}` | Variants<Rest, `${Before}${First}`>
  : Before;

/**
 * Short names such as "url" and "uri" are alike by chance, and long ones would cost the compiler
 * too much.
 */
type Comparable<Name> = Name extends `${infer _1}${infer _2}${infer _3}${infer _4}${string}`
  ? Name
  : never;
type TypoVariants<Name> = Name extends string
  ? Width<Name> extends "wide"
    ? never
    : Variants<Lowercase<Name>>
  : never;

/** `N`, unless it looks like a misspelling of a field. */
type NoTypo<N, S> = N extends string
  ? [TypoVariants<N> & TypoVariants<Comparable<keyof S>>] extends [never]
    ? N
    : never
  : never;

/**
 * Documents may hold members that the schema does not index. Without a document type that lists
 * them, only near misses of the schema's names can be refused.
 */
type StoredName<S, N> = {
  nothing: string;
  document: FieldName<S>;
  schema:
    | FieldName<S>
    | ([OwnDocument<S>] extends [never] ? NoTypo<N, S> : MemberName<OwnDocument<S>>);
}[Knowledge<S>];

/** Checks the names in `fields`, given as a list or as weights. */
export type CheckedFields<S, Given> = {
  fields?: Inferring<
    Given,
    | readonly Allowed<NamesIn<Given>, UsableName<S, NamesIn<Given>>>[]
    | (NoList & KnownKeys<S, KeysIn<Given>>)
  >;
};
type NoList = { readonly [Symbol.iterator]?: never };

/** Checks the names in `sort` and `select`. */
export type CheckedHits<S, Sorted, Selected> = {
  sort?: Inferring<
    Sorted,
    SortKeyOf<S, NamesIn<Sorted>> | readonly SortKeyOf<S, NamesIn<Sorted>, MembersOfItems<Sorted>>[]
  >;
  select?: Inferring<
    Selected,
    readonly Allowed<NamesIn<Selected>, StoredName<S, NamesIn<Selected>>>[]
  >;
};

/** Checks the names in `facets`. A facet's own name is its field, unless it gives another. */
export type CheckedFacets<S, Given> = {
  facets?: Inferring<
    Given,
    | readonly Allowed<NamesIn<Given>, UsableName<S, NamesIn<Given>>>[]
    | (NoList &
        KnownKeys<S, KeysIn<Given>> &
        Readonly<
          Record<string, { field?: Allowed<FieldsIn<Given>, UsableName<S, FieldsIn<Given>>> }>
        >)
  >;
};
type FieldsIn<T> = T extends object
  ? T[keyof T] extends infer Facet
    ? Facet extends { field?: infer Name }
      ? Extract<Name, string>
      : never
    : never
  : never;

/**
 * A schema whose types the compiler has widened to `string`, as in a `const` without `as const`.
 */
export type WidenedSchema<W> = {
  readonly [K in keyof W]: W[K] extends { type: infer T }
    ? string extends T
      ? W[K]
      : Schema[string]
    : string extends W[K]
      ? string
      : Schema[string];
};
