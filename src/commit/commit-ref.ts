import { parseDate } from "../schema/values.js";
import type { CommitRef } from "./history.js";

export const COMMIT_REF_TEXT =
  "a generation from 1 on, a tag, or a time such as 2024-03-31T12:00:00Z";

/** Digits are a generation, an ISO 8601 time is a time, and anything else is a tag. */
export function parseCommitRef(text: string): CommitRef | undefined {
  if (/^\d+$/.test(text)) return text.length <= 15 && Number(text) > 0 ? Number(text) : undefined;
  if (!/^\d{4}-\d\d-\d\d/.test(text)) return text;
  const time = parseDate(text);
  return time === undefined ? undefined : new Date(time);
}
