import { quote } from "../../util/errors.js";

const folded = (name: string) =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]+/g, " ");

/** TITLE and Unit Price become lower case. A name in camel case, such as unitPrice, stays. */
const plain = (name: string) => (/\p{Ll}\p{Lu}/u.test(name) ? name : name.toLowerCase());

/**
 * The field of each column. A heading that differs from a `known` field only in case or spacing
 * means that field.
 */
export function nameColumns(
  headings: readonly string[],
  known: readonly string[],
  notify: (text: string) => void,
) {
  const byFolded = new Map(known.toReversed().map((name) => [folded(name), name]));
  const exact = new Set(known);
  const trimmed = headings.map((heading) => heading.trim().replace(/\s+/g, " "));
  const wanted = trimmed.map((name) =>
    exact.has(name) ? name : (byFolded.get(folded(name)) ?? plain(name)),
  );
  const reserved = new Set(wanted);
  const lastNumber = new Map<string, number>();
  return wanted.map((name, i) => {
    if (name !== "" && !lastNumber.has(name)) {
      lastNumber.set(name, 1);
      return name;
    }
    const stem = name || "column";
    let number = name === "" ? i + 1 : (lastNumber.get(name) as number) + 1;
    while (reserved.has(`${stem}_${number}`)) number++;
    const other = `${stem}_${number}`;
    reserved.add(other);
    lastNumber.set(name, number);
    if (name !== "")
      notify(`column ${i + 1} is also called ${quote(name)}, so its field is ${quote(other)}`);
    return other;
  });
}
