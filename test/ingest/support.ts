import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { openIndex } from "../../src/index.js";
import { findInputs } from "../../src/ingest/inputs.js";
import { LoadCounts, load } from "../../src/ingest/load.js";
import { eachBatch, makePlan } from "../../src/ingest/plan.js";
import { normalizeSchema } from "../../src/schema/schema.js";
import { all, scratchFolder } from "../support/helpers.js";

export const jsonLines = (docs) => docs.map((doc) => `${JSON.stringify(doc)}\n`).join("");
export const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");

const WESTERN = { "€": "\x80", "“": "\x93", "”": "\x94" };
export const windows1252 = (text) =>
  Buffer.from(
    text.replace(/[€“”]/g, (character) => WESTERN[character]),
    "latin1",
  );

export function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export async function* inChunks(content, size) {
  const bytes = Buffer.from(content);
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = at + size();
    yield bytes.subarray(at, end);
  }
}

/** `paths` are the command's arguments, by default all the files. */
async function jobFor(files, { skipInvalid = false, paths, ...options }) {
  const folder = folderWith(files);
  const { signal } = new AbortController();
  const notes = new Set();
  const warn = (message) => notes.add(message.replaceAll(`${folder}/`, ""));
  const given = (paths ?? Object.keys(files)).map((name) => resolve(folder, name));
  const inputs = await findInputs(given, options.format, signal, warn);
  return { job: { inputs, options, skipInvalid, signal, warn, onBytes() {} }, notes };
}

/** Does what `varve add` does, in this process. `into` is the result of an earlier call. */
export async function add(files, { into, ...options } = {}) {
  const { job, notes } = await jobFor(files, options);
  const location = into?.location ?? `memory://${crypto.randomUUID()}`;
  const plan = await makePlan(job, {
    location,
    existing: into?.index.schema,
    replace: false,
    sample: async () => into?.docs ?? [],
  });
  const index = await openIndex(location, { schema: plan.fields });
  const writer = await index.writer();
  await load(job, plan, writer, new LoadCounts(job.warn));
  await writer.close();
  const find = async (query, more) =>
    (await index.search(query, { limit: 100, ...more })).hits.map((hit) => hit.id).sort();
  const docs = await all(index.export());
  return { location, index, docs, find, notes: [...notes].join("\n") };
}

/** What `varve add` would put, and say, for these files. */
export async function read(files, { schema, existing, replace = false, ...options } = {}) {
  const { job, notes } = await jobFor(files, options);
  const [docs, problems] = [[], []];
  const [wanted, earlier] = [schema, existing].map((fields) => fields && normalizeSchema(fields));
  const plan = await makePlan(job, {
    location: "here",
    given: wanted,
    existing: earlier,
    replace,
    sample: async () => [],
  });
  await eachBatch(job, { known: plan.known, again: false }, (batch, input) => {
    for (const record of plan.toRecords(batch, input)) {
      if ("problem" in record) problems.push(`${record.line}: ${record.problem}`);
      else docs.push(record.doc.doc);
    }
  });
  const types = Object.fromEntries(
    Object.entries(plan.fields).map(([name, { type }]) => [name, type]),
  );
  return { docs, problems, types, fields: plan.fields, notes: [...notes].join("\n") };
}
