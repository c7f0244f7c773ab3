import { quote } from "../util/errors.js";

/** Longer names are not compared, since that takes time in the square of their length. */
const MAX_LENGTH = 64;

/** How many characters must be added, dropped, changed or swapped to turn `a` into `b`. */
function editsBetween(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const changed = rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      row[j] = Math.min(changed, rows[i - 1][j] + 1, row[j - 1] + 1);
      if (i > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

const plain = (name: string) => name.toLowerCase().replace(/[\s_-]/g, "");

/**
 * Such as ` (did you mean "title"?)`, to follow a name that is none of `names`. It is empty if no
 * name is near. Case and separators are ignored, and one word of a longer name is near too.
 */
export function didYouMean(name: string, names: readonly string[]): string {
  if (name.length > MAX_LENGTH) return "";
  const typed = plain(name);
  const allowed = Math.min(2, Math.floor(typed.length / 3));
  let [best, fewest] = ["", allowed + 1];
  for (const other of names) {
    const close = Math.abs(plain(other).length - typed.length) <= allowed;
    const isPart = other
      .toLowerCase()
      .split(/[\s_.-]/)
      .includes(typed);
    const edits = isPart ? 0.5 : close ? editsBetween(typed, plain(other)) : fewest;
    if (edits < fewest) [best, fewest] = [other, edits];
  }
  return best === "" ? "" : ` (did you mean ${quote(best)}?)`;
}
