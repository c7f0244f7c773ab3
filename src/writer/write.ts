import { checkId } from "../schema/prepare.js";
import { copyValue } from "../schema/value-copier.js";
import type { Query } from "../search/query/query.js";
import type { PatchRequest } from "./edits/patch-batch.js";

/** The documents that an edit is for. Ids have been checked, and a query has not. */
export type Selection = { readonly ids: readonly string[] } | { readonly query: Query };

/** A change to documents that are in the index already. */
export type EditRequest =
  | { readonly type: "delete" | "undelete"; readonly selection: Selection }
  | { readonly type: "update"; readonly selection: Selection; readonly values: unknown };

/** One writing call as plain data. Nothing in it is shared with the caller. */
export type Write =
  EditRequest | PatchRequest | { readonly type: "put"; readonly documents: readonly unknown[] };

/** Selects documents by one id or a list of them. An id that is given twice counts once. */
export function byIds(ids: unknown): Selection {
  return { ids: Array.isArray(ids) ? [...new Set(ids.map(checkId))] : [checkId(ids)] };
}

export function byQuery(query: Query): Selection {
  return { query: copyValue(query) };
}
