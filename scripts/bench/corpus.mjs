// The corpus: one { id, title, body } for each entry of the GNU Collaborative International Dictionary of English,
// as Debian's dict-gcide has it.
import { appendFileSync, existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { cached, debian } from "./setup.mjs";

const SOURCE = "/usr/share/dictd/gcide";
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const number = (text) => [...text].reduce((n, digit) => n * 64 + DIGITS.indexOf(digit), 0);

/** With `plain`, each body is reduced to lower-case a-z words, on which every engine's tokenizer agrees. */
export function documents({ plain = true } = {}) {
  debian("dict-gcide", `${SOURCE}.index`);
  const entries = new Map();
  for (const line of readFileSync(`${SOURCE}.index`, "latin1").split("\n")) {
    const [word, offset, length] = line.split("\t");
    if (!length || /^00-(database|gcide|web1913)-/.test(word)) continue;
    if (!entries.has(number(offset))) entries.set(number(offset), { word, length: number(length) });
  }
  const text = gunzipSync(readFileSync(`${SOURCE}.dict.dz`));
  return [...entries]
    .sort(([a], [b]) => a - b)
    .map(([offset, { word, length }], id) => {
      const entry = text
        .toString("latin1", offset, offset + length)
        .replace(/\s+/g, " ")
        .trim();
      const title = /^([^\\]{1,80}?) \\/.exec(entry)?.[1] ?? word;
      return {
        id: String(id),
        title,
        body: plain
          ? entry
              .toLowerCase()
              .replace(/[^a-z]+/g, " ")
              .trim()
          : entry,
      };
    });
}

/**
 * The path of the corpus as JSON Lines, `scale` times over. Each further copy has ids of its own, and a letter of its
 * own after every word of ten letters or more, so that the vocabulary grows as it does in real text.
 */
export function corpus({ scale = 1, plain = true } = {}) {
  const path = cached(`corpus-${plain ? "plain" : "full"}-${scale}.jsonl`);
  if (existsSync(path)) return path;
  const docs = documents({ plain });
  writeFileSync(`${path}.part`, "");
  for (let copy = 0; copy < scale; copy++) {
    const lines = docs.map(({ id, title, body }) => ({
      id: String(copy * docs.length + Number(id)),
      title,
      body: copy === 0 ? body : body.replace(/[a-z]{10,}/g, `$&${DIGITS[26 + (copy % 26)]}`),
    }));
    appendFileSync(`${path}.part`, lines.map((doc) => `${JSON.stringify(doc)}\n`).join(""));
  }
  renameSync(`${path}.part`, path);
  return path;
}

/** The path of a schema file that indexes the body and stores the rest, as all the peers do. */
export function bodySchema() {
  writeFileSync(cached("schema.json"), '{ "body": "text" }');
  return cached("schema.json");
}
