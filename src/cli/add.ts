import { readFile } from "node:fs/promises";
import { Readable } from "node:stream";
import type { CommitResult, Index, WriterEvent } from "../index.js";
import { Text } from "../ingest/encoding.js";
import { fileError, findInputs } from "../ingest/inputs.js";
import { LoadCounts, load } from "../ingest/load.js";
import type { ReadOptions } from "../ingest/options.js";
import { type Job, makePlan, type Plan } from "../ingest/plan.js";
import { located } from "../ingest/records.js";
import {
  type Fields,
  isSameSort,
  liveDocuments,
  normalizeSchema,
  normalizeSort,
  openDirectory,
  parseSortField,
  withoutRevisions,
} from "../internal.js";
import { hasCode, InvalidInputError, messageOf, quote } from "../util/errors.js";
import { report } from "./command.js";
import { type CommitFlags, commitOptions, describeCommit } from "./commit-flags.js";
import { openIndex } from "./open.js";
import { note, plural } from "./output.js";
import { Progress } from "./progress.js";

export interface AddFlags extends CommitFlags, ReadOptions {
  schema?: string;
  replace?: boolean;
  skipInvalid?: boolean;
  sort?: string[];
  ramBudget?: number;
  compression?: "fast" | "best";
  maxTokens?: number;
  exclusive?: boolean;
  wait?: string;
}

const SAMPLE_DOCS = 1000;

async function readSchema(path: string): Promise<Fields> {
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError(path, error)));
  try {
    let text = "";
    for await (const chunk of new Text(Readable.from([bytes]), {
      notify: (message) => note(located(message, path)),
    }))
      text += chunk;
    return normalizeSchema(JSON.parse(text));
  } catch (error) {
    const problem =
      error instanceof SyntaxError ? `the schema is not JSON: ${error.message}` : messageOf(error);
    throw new InvalidInputError(located(problem, path));
  }
}

async function sampleOf(index: Index, signal: AbortSignal): Promise<unknown[]> {
  const snapshot = await index.snapshot({ signal });
  const docs: unknown[] = [];
  for await (const doc of liveDocuments(snapshot.reader, snapshot.begin({ signal }))) {
    if (docs.push(doc) === SAMPLE_DOCS) break;
  }
  await snapshot.close();
  return docs;
}

/** As a user would write it, so that it can be saved, changed and given as --schema. */
function describeFields(fields: Fields): string {
  const short = Object.entries(fields).map(([name, field]) => {
    const isPlain =
      field.type !== "vector" &&
      JSON.stringify(normalizeSchema({ field: field.type }).field) === JSON.stringify(field);
    return [name, isPlain ? field.type : withoutRevisions(field)];
  });
  return JSON.stringify(Object.fromEntries(short));
}

/** One run of the command. */
export class Adding {
  private readonly progress = new Progress();
  private readonly tally = new LoadCounts();
  private readonly said = new Set<string>();
  private truncated = 0;
  private bytes = 0;
  private label = () => "Reading the types of fields";

  constructor(
    private readonly flags: AddFlags,
    private readonly signal: AbortSignal,
  ) {}

  async run(location: string, files: readonly string[]): Promise<void> {
    const { flags, signal, progress } = this;
    const given = flags.schema === undefined ? undefined : await readSchema(flags.schema);
    const warn = (message: string) => {
      if (!this.said.has(message)) this.say(`note: ${message}`);
      this.said.add(message);
    };
    const inputs = await findInputs(files, flags.format, signal, warn);
    const total = inputs.reduce((sum, input) => sum + input.size, 0);
    const onBytes = (count: number) => {
      this.bytes += count;
      progress.update(total > 0 ? this.bytes / total : undefined, this.label);
    };
    try {
      await this.add(location, given, {
        inputs,
        options: flags,
        skipInvalid: flags.skipInvalid === true,
        signal,
        warn,
        onBytes,
      });
    } finally {
      progress.clear();
      await Promise.all(inputs.map((input) => input.close?.()));
    }
  }

  private async add(location: string, given: Fields | undefined, job: Job): Promise<void> {
    const { flags, signal } = this;
    const directory = await openDirectory(location);
    const existing = await openIndex(directory, { signal }).catch((error) => {
      if (!hasCode(error, "not_found")) throw error;
      return undefined;
    });
    const replace = flags.replace === true;
    const sample = async () => (existing ? sampleOf(existing, signal) : []);
    const plan = await makePlan(job, {
      location: existing?.location ?? location,
      given,
      existing: existing?.schema,
      replace,
      sample,
    });
    const afresh = !existing || replace;
    if (Object.keys(plan.inferred).length > 0) {
      this.say(
        `${afresh ? "Inferred schema" : "New fields, with inferred types"}: ${describeFields(plan.inferred)}`,
      );
    }
    const sort = flags.sort?.map((key) => parseSortField(key, plan.fields));
    const schema = afresh ? plan.fields : (given ?? plan.inferred);
    // Ids are looked up through the cache, which would otherwise come on top of the budget at its full size.
    const cacheMb = flags.ramBudget ?? 128;
    const index = await openIndex(
      directory,
      { schema, sort, replace, cacheMb, signal },
      { deferSchema: true },
    );
    const result = await this.write(index, job, plan, afresh && !given);
    await index.close();
    const stored = index.readers.manifestLog.latest;
    if (
      sort &&
      !afresh &&
      result.applied &&
      !isSameSort(normalizeSort(sort, stored.fields), stored.sort)
    ) {
      await openIndex(directory, { sort, signal });
      job.warn(
        "the new sort is a commit of its own. Segments take it on as they are merged, or with varve merge",
      );
    }
    if (afresh && !given && Object.keys(plan.fields).length === 0)
      job.warn("the documents have no fields to index");
    await this.conclude(result, job);
  }

  private async write(
    index: Index,
    job: Job,
    plan: Plan,
    needsDocuments: boolean,
  ): Promise<CommitResult> {
    const { flags, signal, tally } = this;
    const onEvent = (event: WriterEvent) => {
      if (event.type !== "truncated") return;
      this.truncated++;
      this.say(
        `cut: field ${quote(event.field)} of document ${quote(event.id)} is indexed up to ${plural(event.limit, "token")}`,
      );
    };
    const { replace, ramBudget: ramBudgetMb, maxTokens: maxTokensPerField } = flags;
    const exclusive = flags.exclusive && { wait: flags.wait };
    const writer = await index.writer({
      replace,
      ramBudgetMb,
      compression: flags.compression,
      maxTokensPerField,
      exclusive,
      onEvent,
      signal,
    });
    this.bytes = 0;
    this.label = () => plural(tally.put, "document");
    let result: CommitResult;
    try {
      await load(job, plan, writer, tally, (message) => this.say(`skipped: ${message}`));
      // A failed export leaves an empty file, which must not pass for the new contents of an index.
      if (tally.put === 0 && (needsDocuments || tally.skipped > 0)) {
        throw new InvalidInputError(
          `the input holds no ${tally.skipped > 0 ? "valid " : ""}documents`,
        );
      }
      result = await writer.commit(commitOptions(flags, signal));
    } catch (error) {
      // Whatever fails here, the first error is the one to tell. A lease runs out, and a collection takes the files.
      await writer
        .rollback()
        .then(() => writer.close())
        .catch(() => {});
      throw error;
    }
    await writer.close({ signal }).catch((error) => {
      job.warn(`the documents are committed, but merges were left unfinished: ${messageOf(error)}`);
    });
    return result;
  }

  private async conclude(result: CommitResult, { warn }: Job): Promise<void> {
    const { put, skipped, withoutId, firstWithoutId, repeats } = this.tally;
    const duplicates = result.applied ? put - result.added : 0;
    if (duplicates > 0) {
      const examples =
        repeats.length > 0
          ? `: ${repeats.join(", ")}${duplicates > repeats.length ? ", …" : ""}`
          : "";
      warn(
        `${plural(duplicates, "duplicate id")} in the input, of which the last document is kept${examples}`,
      );
    }
    if (firstWithoutId && result.applied) {
      const message = `made up an id for ${plural(withoutId, "document")}, which another add would not replace. See --id`;
      warn(located(message, firstWithoutId.file, firstWithoutId.line));
    }
    const parts = [
      `Added ${plural(result.added, "document")}`,
      result.deleted > 0 && `replaced ${plural(result.deleted, "earlier one")}`,
      skipped > 0 && `skipped ${plural(skipped, "record")}`,
    ];
    this.progress.clear();
    await report(this.flags, { ...result, skipped, duplicates, truncated: this.truncated }, () =>
      describeCommit(this.flags, result, parts.filter(Boolean).join(", ")),
    );
  }

  private say(message: string): void {
    this.progress.clear();
    note(message.replaceAll("\n", "\\n"));
  }
}
