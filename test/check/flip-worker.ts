// Flips bits of every file of a small index, and cuts each file short. Argument: a stride, where 1 tries every bit and
// every length. A stride that is odd reaches every place within a byte.

import { isDeepStrictEqual } from "node:util";
import { MemoryDirectory } from "../../adapters/memory/index.js";
import { fail, finish, runCase } from "./cases.js";
import { filesOf, instantRuntime, open, replaceFile } from "./support.js";

const directory = new MemoryDirectory();
const schema = {
  body: "text",
  tag: "keyword",
  embedding: { type: "vector", dimensions: 2 },
} as const;
const sound = await open(directory, { schema, runtime: instantRuntime(0) });
await sound.put(
  ["white whale", "whale ship", "ship"].map((body, id) => ({ id, body, embedding: [1, id] })),
);
const writer = await sound.writer();
await writer.delete("1");
await writer.update("2", { tag: "new" });
await writer.close();

const CALLS = [
  async (index) =>
    (await index.search('"white whale" ship', { facets: ["tag"], sort: "tag" })).hits,
  async (index) => (await index.search({ knn: { field: "embedding", vector: [0, 1] } })).hits,
  (index) => index.get("1"),
  async (index) => {
    const docs = [];
    for await (const doc of index.export()) docs.push(doc);
    return docs;
  },
];
const truths = await Promise.all(CALLS.map((call) => call(sound)));

async function judge(name) {
  let outcome = "answered";
  const refused = (error) => {
    if (error.code !== "corrupt" || error.file !== name || !error.message.includes(name))
      fail(error.stack);
    outcome = "refused";
  };
  const index = await open(directory).catch(refused);
  for (const [i, call] of index ? CALLS.entries() : []) {
    const compare = (answer) =>
      isDeepStrictEqual(answer, truths[i]) || fail(`call ${i} gave ${JSON.stringify(answer)}`);
    await call(index).then(compare, refused);
  }
  // Of a token, only its presence means anything.
  const expected = name.startsWith("tokens/") ? [] : [name];
  const blamed = (await sound.check()).damage.map(({ file }) => file);
  if (!isDeepStrictEqual(blamed, expected)) fail(`the check blames [${blamed}]`);
  return `${/^tokens|\w+$/.exec(name)} ${outcome}`;
}

const stride = Number(process.argv[2]);
for (const [name, bytes] of await filesOf(directory)) {
  // An empty marker has nothing to damage.
  if (bytes.length === 0) continue;
  const tryWith = async (what, damaged) => {
    await replaceFile(directory, name, damaged);
    await runCase(`${name} ${what}`, () => judge(name));
  };
  for (let bit = 0; bit < 8 * bytes.length; bit += stride) {
    await tryWith(
      `with bit ${bit} flipped`,
      bytes.with(bit >> 3, bytes[bit >> 3] ^ (1 << (bit & 7))),
    );
  }
  for (let length = bytes.length - 1; length >= 0; length -= stride) {
    await tryWith(`cut to ${length} bytes`, bytes.subarray(0, length));
  }
  await tryWith("emptied", new Uint8Array());
  await replaceFile(directory, name, bytes);
}
finish();
