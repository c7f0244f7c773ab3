import type { Restriction } from "../reader/filtered-leaf.js";
import { uniqueKey } from "../reader/leaf-view.js";
import { isSelected, selectFields } from "../reader/projection.js";
import type { StoredDocument } from "../schema/record.js";
import { type Fields, ID_FIELD } from "../schema/schema.js";
import { InvalidInputError, quote } from "../util/errors.js";

/** Which fields of an index are published, both indexed and stored. */
export class FieldChoice {
  readonly fields: Fields;
  /** It is `undefined` if everything is published. */
  readonly restriction: Restriction | undefined;
  /** The names given that neither the schema nor any document so far has had. */
  private readonly unseen: Set<string>;

  constructor(
    all: Fields,
    only: readonly string[] | undefined,
    private readonly omitted: readonly string[] = [],
  ) {
    const names = Object.keys(all);
    if (omitted.includes(ID_FIELD)) throw new InvalidInputError("the id cannot be left out");
    const given = [...(only ?? []), ...omitted];
    for (const name of given) {
      const holder = names.find((field) => name.startsWith(`${field}.`) && !names.includes(name));
      if (holder === undefined) continue;
      throw new InvalidInputError(
        `${quote(name)} is indexed as a part of the field ${quote(holder)}, which can only be ` +
          "published or left out whole",
      );
    }
    const isKept = (name: string) =>
      (!only || isSelected(only, name)) && !isSelected(omitted, name);
    this.fields = Object.fromEntries(Object.entries(all).filter(([name]) => isKept(name)));
    this.unseen = new Set(
      given.filter(
        (name) => name !== ID_FIELD && !names.some((field) => isSelected([name], field)),
      ),
    );
    const show = (document: StoredDocument) => {
      for (const name of this.unseen)
        if (Object.keys(selectFields(document, [name])).length > 1) this.unseen.delete(name);
      return this.without(only ? selectFields(document, only) : document, "") as StoredDocument;
    };
    this.restriction =
      given.length > 0 || only
        ? { key: uniqueKey(), fields: this.fields, show, transforms: false }
        : undefined;
  }

  /** Call this once all documents have been read: a misspelled name would publish a secret. */
  refuseUnknownNames(): void {
    const [name] = this.unseen;
    if (name !== undefined)
      throw new InvalidInputError(`no document has a field ${quote(name)}. Nothing was published`);
  }

  /** A value without its omitted members. `prefix` is its dotted name and a dot. */
  private without(value: unknown, prefix: string): unknown {
    if (!this.omitted.some((name) => name.startsWith(prefix))) return value;
    if (Array.isArray(value)) return value.map((item) => this.without(item, prefix));
    if (typeof value !== "object" || !value || Object.getPrototypeOf(value) !== Object.prototype)
      return value;
    return Object.fromEntries(
      Object.entries(value)
        .filter(([key]) => !isSelected(this.omitted, prefix + key))
        .map(([key, member]) => [key, this.without(member, `${prefix}${key}.`)]),
    );
  }
}
