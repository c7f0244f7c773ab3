import { checkQuery } from "../../search/matches.js";
import type { QueryScope } from "../../search/query/compile.js";
import type { EditRequest } from "../write.js";
import { DELETE, type Edit, encodeEdit, UNDELETE } from "./edit-log.js";
import { checkPatch } from "./patch.js";

/** Checks an edit's query and values against the schema, and encodes it for the edit buffer. */
export function checkEdit(request: EditRequest, scope: QueryScope): Edit {
  const { selection } = request;
  if ("query" in selection) checkQuery(scope, selection.query);
  if (request.type === "update") {
    return encodeEdit(selection, checkPatch(request.values, scope.fields));
  }
  return encodeEdit(selection, request.type === "delete" ? DELETE : UNDELETE);
}
