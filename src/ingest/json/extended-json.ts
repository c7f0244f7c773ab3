// MongoDB's extended JSON writes a typed value as an object, such as {"$numberLong": "7"}. This
// turns those objects into plain values, in the canonical, relaxed and legacy spellings.

import { parseDate } from "../../schema/values.js";
import { isRecord } from "../../util/options.js";
import { exactNumber } from "../exact-number.js";
import type { Members } from "../records.js";

const DOLLAR = 36;

const ifString = (value: unknown) => (typeof value === "string" ? value : undefined);
const number = (value: unknown) => (typeof value === "string" ? exactNumber(value) : undefined);

function isoTime(milliseconds: unknown): unknown {
  if (typeof milliseconds !== "number") return undefined;
  const text = new Date(milliseconds).toJSON();
  return text && parseDate(text) !== undefined ? text : milliseconds;
}

function binary(value: unknown, holder: Members): unknown {
  const [base64, subtype] = isRecord(value) ? [value.base64, value.subType] : [value, holder.$type];
  if (typeof base64 !== "string" || Number(subtype) !== 4) return ifString(base64);
  const hex = Buffer.from(base64, "base64").toString("hex");
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12})$/, "$1-$2-$3-$4-$5");
}

/** Each returns `undefined` for a malformed value, which is then kept as it is. */
const TYPES = new Map<string, (value: unknown, holder: Members) => unknown>([
  ["$oid", ifString],
  ["$uuid", ifString],
  ["$symbol", ifString],
  ["$numberInt", number],
  ["$numberLong", number],
  ["$numberDouble", number],
  ["$numberDecimal", number],
  ["$undefined", () => null],
  ["$binary", binary],
  ["$date", (value) => ifString(value) ?? isoTime(isRecord(value) ? typed(value) : value)],
]);

function typed(object: Members): unknown {
  const keys = Object.keys(object);
  const isAlone = keys.length === 1 || (keys.length === 2 && keys[1] === "$type");
  return isAlone ? TYPES.get(keys[0])?.(object[keys[0]], object) : undefined;
}

function beginsWithDollar(object: object): boolean {
  for (const key in object) return key.charCodeAt(0) === DOLLAR;
  return false;
}

/** Replaces the typed values in `holder`, at any depth, and returns whether there were any. */
export function unwrapTypes(holder: object): boolean {
  let changed = false;
  const members = holder as Members;
  for (const key of Array.isArray(holder) ? holder.keys() : Object.keys(holder)) {
    const value = members[key];
    if (typeof value !== "object" || value === null) continue;
    const plain = isRecord(value) && beginsWithDollar(value) ? typed(value) : undefined;
    if (plain !== undefined) members[key] = plain;
    if (plain !== undefined || unwrapTypes(value)) changed = true;
  }
  return changed;
}
