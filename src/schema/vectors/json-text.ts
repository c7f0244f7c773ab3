// Changes one value in JSON text that is known to be valid, and leaves every other character alone.

import type { Path } from "./values.js";

const STRUCTURE = /["[\]{}]/g;
const NOT_SPACE = /[^ \t\r\n]/g;
const AFTER_LITERAL = /[ \t\r\n,\]}]|$/g;

function find(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return (pattern.exec(text) as RegExpExecArray).index;
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}

function endOfValue(text: string, start: number): number {
  if (!'"[{'.includes(text[start])) return find(AFTER_LITERAL, text, start);
  let at = start;
  let depth = 0;
  do {
    at = find(STRUCTURE, text, at);
    if (text[at] === '"') at = endOfString(text, at);
    else depth += "[{".includes(text[at++]) ? 1 : -1;
  } while (depth > 0);
  return at;
}

/**
 * Where a member of the object or array at `start` begins. Of two with one name the last counts, as
 * in JSON.parse.
 */
function startOfMember(text: string, start: number, key: string | number): number {
  let found = -1;
  for (let at = start, index = 0; !"]}".includes(text[at]); index++) {
    at = find(NOT_SPACE, text, at + 1);
    let name: string | number = index;
    if (text[start] === "{") {
      const end = endOfString(text, at);
      name = JSON.parse(text.slice(at, end));
      at = find(NOT_SPACE, text, text.indexOf(":", end) + 1);
    }
    if (name === key) found = at;
    at = find(NOT_SPACE, text, endOfValue(text, at));
  }
  if (found < 0) throw new RangeError("the JSON text is not that of its document");
  return found;
}

/** `text` with the JSON `replacement` for the value at `path`, which must exist. */
export function replaceInJson(text: string, path: Path, replacement: string): string {
  const start = path.reduce<number>(
    (at, key) => startOfMember(text, at, key),
    find(NOT_SPACE, text, 0),
  );
  return text.slice(0, start) + replacement + text.slice(endOfValue(text, start));
}
