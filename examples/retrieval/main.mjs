// Prints a prompt for a question about the State of the Union addresses of 1933 to 1969. The first
// run indexes them. MODULE is a file whose default export is your embedding function.
//
//   node examples/retrieval/main.mjs LOCATION QUESTION [--embed MODULE] [--since YEAR]
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { addresses } from "../addresses.mjs";
import { openPassages, promptFor, putDocuments, retrieve } from "./retrieval.mjs";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { embed: { type: "string" }, since: { type: "string" } },
});
const [location, question] = positionals;
if (!question) throw new Error("Give the index's location and a question");
const { default: embed } = await import(
  values.embed ? pathToFileURL(values.embed).href : "./hashed-words.mjs"
);

const passages = await openPassages(location, embed);
if ((await passages.count("*")) === 0) {
  const documents = addresses().filter(({ year }) => year >= 1933 && year <= 1969);
  const { added } = await putDocuments(passages, documents, embed);
  console.error(`Indexed ${added} passages of ${documents.length} addresses`);
}

const filter = values.since ? { year: { gte: Number(values.since) } } : undefined;
console.log(promptFor(question, await retrieve(passages, question, embed, { filter })));
await passages.close();
