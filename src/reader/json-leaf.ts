import { encodeText } from "../codec/text.js";
import { jsonNameOf, termPrefixOf } from "../schema/json/names.js";
import type { Fields } from "../schema/schema.js";
import { DelegatingLeaf } from "../segment/delegating-leaf.js";
import type { Column, Leaf, Terms } from "../segment/leaf.js";
import { jsonKeysName, jsonWordsName } from "../segment/sections.js";
import { JsonColumn, type JsonColumnType } from "./json-columns.js";
import { PathTerms } from "./json-terms.js";

const TYPED_COLUMN = /^(.*)\0(number|date)$/s;

/**
 * The column with only the numbers, or only the dates, under a json name. The column of the name
 * itself has the keys of all values.
 */
export const typedColumnName = (name: string, type: "number" | "date") => `${name}\0${type}`;

/**
 * A leaf in which each name beneath a json field has terms and a column, like a declared field.
 * Plans and collectors therefore need to know nothing of paths. It serves one search.
 */
class JsonLeaf extends DelegatingLeaf {
  private readonly columns = new Map<string, Column | undefined>();

  constructor(
    inner: Leaf,
    private readonly fields: Fields,
  ) {
    super(inner);
  }

  override terms(name: string): Terms | undefined {
    const json = jsonNameOf(this.fields, name);
    return json?.path ? this.under(jsonWordsName(json.root), json.path) : this.inner.terms(name);
  }

  override column(name: string): Column | undefined {
    const [, field = name, type = "json"] = TYPED_COLUMN.exec(name) ?? [];
    const json = jsonNameOf(this.fields, field);
    if (!json) return this.inner.column(name);
    if (!this.columns.has(name)) {
      const keys = this.under(jsonKeysName(json.root), json.path);
      this.columns.set(name, keys && new JsonColumn(keys, type as JsonColumnType, this.maxDoc));
    }
    return this.columns.get(name);
  }

  private under(name: string, path: string): Terms | undefined {
    const terms = this.inner.terms(name);
    return terms && new PathTerms(terms, encodeText(termPrefixOf(path)));
  }
}

const withJson = new WeakMap<Fields, boolean>();

/**
 * Makes the names beneath json fields readable in a leaf. Without such fields, it returns the leaf
 * itself.
 */
export function withJsonNames(leaf: Leaf, fields: Fields): Leaf {
  if (!withJson.has(fields))
    withJson.set(
      fields,
      Object.values(fields).some((field) => field.type === "json"),
    );
  return withJson.get(fields) ? new JsonLeaf(leaf, fields) : leaf;
}
