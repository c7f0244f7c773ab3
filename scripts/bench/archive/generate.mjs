// Writes an archive of any size to standard output, as JSON Lines: generate.mjs CORPUS DOCUMENTS
//
// Each body splices three runs of the corpus's real text, so no two are alike. One word in 50 gets a
// rare suffix, so that the vocabulary keeps growing. Ids are random, and times rise.
import { once } from "node:events";
import { readFileSync } from "node:fs";

const START = Date.UTC(2024, 0, 1);
const [corpus, count] = process.argv.slice(2);
const words = readFileSync(corpus, "utf8")
  .split("\n")
  .filter(Boolean)
  .flatMap((line) => JSON.parse(line).body.split(" "));

let state = 7;
function random() {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return state / 2 ** 32;
}
const below = (limit) => Math.floor(random() * limit);
const varied = (word) =>
  random() < 0.02 ? word + Math.floor(random() ** 4 * 1e4).toString(36) : word;

let out = "";
for (let i = 0; i < Number(count); i++) {
  const body = [];
  for (let run = 0; run < 3; run++) {
    const from = below(words.length - 30);
    for (const word of words.slice(from, from + 3 + below(22))) body.push(varied(word));
  }
  const id = `${below(2 ** 32)
    .toString(16)
    .padStart(8, "0")}${i.toString(16)}`;
  const host = `host${Math.floor(random() ** 2 * 500)}`;
  out += `{"id":"${id}","time":${START + i * 3000},"host":"${host}","body":"${body.join(" ")}"}\n`;
  if (out.length < 2 ** 20) continue;
  if (!process.stdout.write(out)) await once(process.stdout, "drain");
  out = "";
}
process.stdout.write(out);
