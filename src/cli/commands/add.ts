import { readFile, stat } from "node:fs/promises";
import { inferSchema } from "../../ingest/infer.js";
import { readJsonLines, type SourceRecord } from "../../ingest/json-lines.js";
import { openDirectory } from "../../location.js";
import type { DocumentInput } from "../../schema/document-types.js";
import type { Schema } from "../../schema/schema.js";
import { hasCode, InvalidInputError, messageOf } from "../../store/errors.js";
import { indexCommand, type JsonFlag, type Register, report, wholeNumber } from "../command.js";
import { openIndex } from "../open.js";
import { note, plural } from "../output.js";
import { Progress } from "../progress.js";

interface AddFlags extends JsonFlag {
  schema?: string;
  replace?: boolean;
  ramBudget?: number;
}

const SAMPLE_DOCS = 1000;

async function add(location: string, files: string[], flags: AddFlags, signal: AbortSignal): Promise<void> {
  const sizes = await Promise.all(files.map(async (file) => (file === "-" ? Number.NaN : (await stat(file)).size)));
  const total = sizes.reduce((sum, size) => sum + size, 0);
  let read = 0;
  async function* readAll() {
    for (const file of files) yield* readJsonLines(file, (count) => (read += count));
  }
  const batches = readAll();
  const directory = await openDirectory(location);
  const given: Schema | undefined = flags.schema ? JSON.parse(await readFile(flags.schema, "utf8")) : undefined;
  const existing = given
    ? undefined
    : await openIndex(directory, { signal }).catch((error) => {
        if (!hasCode(error, "not_found")) throw error;
      });
  const sample: SourceRecord[] = [];
  let schema = given;
  if (!given && (!existing || flags.replace)) {
    for (let next = await batches.next(); !next.done; next = await batches.next()) {
      if (sample.push(...next.value) >= SAMPLE_DOCS) break;
    }
    schema = inferSchema(sample.map((record) => record.doc.doc));
    note(`Inferred schema: ${JSON.stringify(schema)}`);
  }
  const index = (!schema && existing) || (await openIndex(directory, { schema, deferred: true, signal }));
  const writer = await index.writer({ ramBudgetMb: flags.ramBudget, replace: flags.replace, signal });
  const progress = new Progress();
  let count = 0;
  const putAll = async (records: readonly SourceRecord[]) => {
    signal.throwIfAborted();
    for (const { doc, file, line } of records) {
      try {
        await writer.put(doc as unknown as DocumentInput);
      } catch (error) {
        if (!hasCode(error, "invalid_input")) throw error;
        throw new InvalidInputError(`${index.location}: ${messageOf(error)} (${file}, line ${line})`);
      }
    }
    count += records.length;
    progress.update(total > 0 ? read / total : undefined, () => plural(count, "document"));
  };
  try {
    await putAll(sample);
    for await (const records of batches) await putAll(records);
    const result = await writer.commit({ signal });
    await writer.close({ signal });
    progress.clear();
    await report(flags, result, () => `Added ${plural(result.added, "document")}: generation ${result.generation}`);
  } catch (error) {
    progress.clear();
    await writer.rollback();
    throw error;
  }
  await index.close();
}

export const addCommand: Register = (program, signal) => {
  indexCommand(program, "add", "Put documents from JSON Lines files, in one commit. Creates the index if need be", [
    "varve add ./books books.jsonl",
    "cat books.jsonl | varve add s3://my-bucket/books - --schema schema.json",
  ])
    .argument("<files...>", "files to read, or - for standard input")
    .option("--schema <file>", "a JSON file of field types (default: inferred from the documents)")
    .option("--replace", "drop all earlier documents in the same commit")
    .option("--ram-budget <mb>", "memory for buffered documents (default: 128)", wholeNumber(1))
    .action((location, files, flags) => add(location, files, flags, signal));
};
