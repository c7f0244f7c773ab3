// A segment is one file: its sections one after another, then the hot area, which says where
// everything lies.
//
//   hot area  varint maxDoc, varint sections, and for each section its name as a string and its sized entry
//
//   documents       stored documents (codec/documents/blocks.ts)
//   terms:FIELD     terms, postings and positions (codec/terms/writer.ts)
//   norms:FIELD     one byte for each document (codec/norms.ts); the entry is a varint offset
//   column:NAME     values by document (codec/columns.ts)
//   vectors:FIELD   vectors by document, and their codes by cluster (codec/vectors/layout.ts)

import { ByteReader, ByteWriter } from "../codec/bytes.js";
import type { ColumnKind } from "../codec/columns.js";
import { type Field, type JsonField, spelledTextOf, type TextField } from "../schema/schema.js";

export const DOCUMENTS = "documents";
export const termsSection = (field: string) => `terms:${field}`;
export const normsSection = (field: string) => `norms:${field}`;
export const columnSection = (name: string) => `column:${name}`;
export const vectorsSection = (field: string) => `vectors:${field}`;

/** The terms of a text field with `keyword` that are its whole values. */
export const wholeValuesName = (field: string) => `${field}\0keyword`;
/** The terms of a json field that are its words, each after its path. */
export const jsonWordsName = (field: string) => `${field}\0paths`;
/** The terms of a json field that are the keys of its values, each after its path. */
export const jsonKeysName = (field: string) => `${field}\0values`;

/** One set of terms, with the text or keyword field that would have the same structures. */
export interface TermsPart {
  readonly name: string;
  readonly field: TextField | { readonly type: "keyword" };
}

const KEYWORD = { type: "keyword" } as const;

export const jsonAsText = (field: JsonField): TextField => ({ ...field, type: "text" });

/** The sets of terms that a field has. The first bears the field's own name. */
export function termsOf(name: string, field: Field): TermsPart[] {
  switch (field.type) {
    case "keyword":
      return [{ name, field: KEYWORD }];
    case "text":
      return field.keyword
        ? [
            { name, field },
            { name: wholeValuesName(name), field: KEYWORD },
          ]
        : [{ name, field }];
    case "json":
      return [
        { name, field: jsonAsText(field) },
        { name: jsonWordsName(name), field: jsonAsText(field) },
        { name: jsonKeysName(name), field: KEYWORD },
      ];
    default: {
      const words = spelledTextOf(field);
      return words ? [{ name, field: words }] : [];
    }
  }
}

/**
 * The columns that hold a field's values. The latitudes and longitudes of a geo field pair up by
 * position.
 */
export function columnsOf(name: string, field: Field): { name: string; kind: ColumnKind }[] {
  switch (field.type) {
    case "text":
      return field.keyword ? [{ name, kind: "text" }] : [];
    case "json":
    case "vector":
      return [];
    case "geo":
      return [`${name}\0lat`, `${name}\0lon`].map((part) => ({ name: part, kind: "numbers" }));
    case "keyword":
      return [{ name, kind: "text" }];
    case "binary":
      return [{ name, kind: "bytes" }];
    default:
      return [{ name, kind: "numbers" }];
  }
}

export function encodeHotArea(
  maxDoc: number,
  entries: ReadonlyMap<string, Uint8Array>,
): Uint8Array {
  const out = new ByteWriter();
  out.varint(maxDoc);
  out.varint(entries.size);
  for (const [name, entry] of entries) {
    out.string(name);
    out.sized(entry);
  }
  return out.written();
}

export function decodeHotArea(bytes: Uint8Array, maxDoc: number): Map<string, Uint8Array> {
  const input = new ByteReader(bytes);
  const stated = input.varint();
  if (stated !== maxDoc)
    throw new RangeError(`it has maxDoc ${stated}, and the manifest says ${maxDoc}`);
  return new Map(Array.from({ length: input.count() }, () => [input.string(), input.sized()]));
}
