// Where a document's id comes from, when it is not simply the document's own `id`.

import { ID_FIELD } from "../schema/schema.js";
import { quote } from "../util/errors.js";
import type { Members } from "./records.js";

/** What MongoDB, Elasticsearch and Algolia call an id. They stand in for a missing `id`. */
export const OTHER_ID_FIELDS = ["_id", "objectID"];

/** The field that keeps a record's own `id` when that is not the document's id. */
export function formerIdField(isTaken: (name: string) => boolean): string {
  let name = "original_id";
  while (isTaken(name)) name += "_";
  return name;
}

/** The problem of a record that has no value in the field that `--id` names. */
export function lacksId(field: string, doc: Members): string {
  return `field ${quote(field)}, which --id names, has no value. The record has ${quote(Object.keys(doc))}`;
}

/** A copy of `doc` with this id. A different `id` of its own is kept as `original_id`. */
export function withId(doc: Members, id: string): Members {
  if (!Object.hasOwn(doc, ID_FIELD)) return { id, ...doc };
  const { [ID_FIELD]: own, ...others } = doc;
  return String(own ?? id) === id ? { id, ...others } : { id, ...withoutId(doc) };
}

/** A copy of `doc` whose `id` has become `original_id`, so that the writer generates an id. */
export function withoutId(doc: Members): Members {
  const { [ID_FIELD]: own, ...others } = doc;
  if (own === undefined || own === null) return others;
  return { [formerIdField((name) => Object.hasOwn(others, name))]: own, ...others };
}
