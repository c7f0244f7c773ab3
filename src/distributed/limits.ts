import type { CommitReader } from "../reader/commit-reader.js";
import { isSelected } from "../reader/projection.js";
import { checkViewQuery } from "../search/matches.js";
import { hasCode, messageOf } from "../util/errors.js";
import type { Limits } from "./protocol.js";

/**
 * A token's filter cannot be run. The message may name hidden fields, so it is only for the log.
 */
export class UnfitLimitsError extends Error {}

/**
 * The commit with only the fields that `limits` show, for checking a search without reading. Its
 * leaves still hold all that is hidden, so it must never be searched.
 */
export function outlineOf(reader: CommitReader, { filter, fields: paths }: Limits): CommitReader {
  try {
    if (filter !== undefined) checkViewQuery(reader, { bool: { filter } });
  } catch (error) {
    throw hasCode(error, "invalid_input") ? new UnfitLimitsError(messageOf(error)) : error;
  }
  const shows = ([name]: [string, unknown]) => !paths || isSelected(paths, name);
  return {
    ...reader,
    fields: Object.fromEntries(Object.entries(reader.fields).filter(shows)),
    analyzers: new Map([...reader.analyzers].filter(shows)),
  };
}
