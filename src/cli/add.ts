import type { JobQueue } from "../distributed/queue/job-queue.js";
import type { CommitResult, Index, WriterEvent } from "../index.js";
import { findInputs } from "../ingest/inputs.js";
import { LoadCounts, load } from "../ingest/load.js";
import { type ReadOptions, readOptionsOf } from "../ingest/options.js";
import { UnitJob } from "../ingest/parallel/unit-job.js";
import { type Job, makePlan, type Plan } from "../ingest/plan.js";
import { located } from "../ingest/records.js";
import {
  type Fields,
  isSameSort,
  liveDocuments,
  normalizeSort,
  openDirectory,
  parseSortField,
  ThreadPool,
} from "../internal.js";
import { hasCode, InvalidInputError, messageOf, quote } from "../util/errors.js";
import { DEFAULT_BUDGET_MB, resourcesFor } from "./add-resources.js";
import { describeFields, readSchema } from "./add-schema.js";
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
  threads?: number;
  queue?: string;
  compression?: "fast" | "best";
  maxTokens?: number;
  exclusive?: boolean;
  wait?: string;
}

const SAMPLE_DOCS = 1000;

async function sampleOf(index: Index, signal: AbortSignal): Promise<unknown[]> {
  const snapshot = await index.snapshot({ signal });
  const docs: unknown[] = [];
  for await (const doc of liveDocuments(snapshot.reader, snapshot.begin({ signal }))) {
    if (docs.push(doc) === SAMPLE_DOCS) break;
  }
  await snapshot.close();
  return docs;
}

/**
 * One run of `varve add`. It has `src/ingest` find the inputs and plan the schema, opens the index
 * with that schema, loads the records into one writer, commits, and tells the user what happened.
 */
export class Adding {
  private readonly progress = new Progress();
  private readonly counts = new LoadCounts((message) => this.say(`skipped: ${message}`));
  /** Set if the input is read on threads. */
  private resources: { threads: number; ramBudgetMb: number } | undefined;
  private units: UnitJob | undefined;
  private readonly said = new Set<string>();
  private truncated = 0;
  private bytes = 0;
  private label = () => "Reading the types of fields";

  constructor(
    private readonly flags: AddFlags,
    private readonly signal: AbortSignal,
    private readonly queue?: JobQueue,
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
        options: readOptionsOf(flags),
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
    await this.planUnits(job);
    const { units } = this;
    const plan = await makePlan(
      job,
      {
        location: existing?.location ?? location,
        given,
        existing: existing?.schema,
        replace,
        sample,
      },
      units && ((survey) => units.survey(survey)),
    );
    const afresh = !existing || replace;
    if (Object.keys(plan.inferred).length > 0) {
      this.say(
        `${afresh ? "Inferred schema" : "New fields and settings, inferred"}: ${describeFields(plan.inferred)}`,
      );
    }
    const sort = flags.sort?.map((key) => parseSortField(key, plan.fields));
    const schema = afresh ? plan.fields : (given ?? plan.inferred);
    // Ids are looked up through the cache. At its default size it would far exceed a small budget.
    const cacheMb = flags.ramBudget ?? DEFAULT_BUDGET_MB;
    // Workers may leave files behind, and gc can remove only those of an index that exists.
    if (this.queue && !existing)
      await (await openIndex(directory, { schema, sort, signal })).close();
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
    if (replace && result.applied && result.added === 0 && result.deleted > 0) {
      // The location may have parameters, which a shell would read as its own.
      const argument = /^[\w./:@+-]+$/.test(location)
        ? location
        : `'${location.replaceAll("'", "'\\''")}'`;
      this.say(
        `warning: the index is now empty, since --replace dropped ${plural(result.deleted, "document")} and added none. ` +
          `To undo that: varve restore ${argument} ${result.generation - 1}`,
      );
    }
    await this.conclude(result, job);
  }

  private async planUnits(job: Job): Promise<void> {
    if (this.queue) {
      const eachMb = this.flags.ramBudget ?? DEFAULT_BUDGET_MB;
      this.units = await UnitJob.onQueue(job, this.queue, eachMb * 2 ** 20);
      return;
    }
    const { threads, budgetMb } = resourcesFor(this.flags);
    const budgetBytes = budgetMb * 2 ** 20;
    if (threads === 1 || !UnitJob.needsThreads(job, budgetBytes)) return;
    this.resources = { threads, ramBudgetMb: budgetMb };
    // Merges take their turn on the same threads, since one more would need memory of its own.
    const pool = await ThreadPool.open(threads);
    if (pool) pool.limit = threads;
    this.units = await UnitJob.onThreads(job, threads, budgetBytes);
  }

  private async write(
    index: Index,
    job: Job,
    plan: Plan,
    needsDocuments: boolean,
  ): Promise<CommitResult> {
    const { flags, signal, counts } = this;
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
      ...this.resources,
      exclusive,
      onEvent,
      signal,
    });
    this.queue?.serve(writer);
    this.bytes = 0;
    this.label = () => plural(counts.put, "document");
    let result: CommitResult;
    try {
      await (this.units?.load(plan, writer, counts) ?? load(job, plan, writer, counts));
      // A failed export leaves an empty file, which must not pass for the new contents of an index.
      if (counts.put + counts.edits === 0 && (needsDocuments || counts.skipped > 0)) {
        throw new InvalidInputError(
          `the input holds no ${counts.skipped > 0 ? "valid " : ""}documents`,
        );
      }
      result = await writer.commit(commitOptions(flags, signal));
    } catch (error) {
      // The first error is the one to report. If cleaning up fails too, the lease expires by itself,
      // and garbage collection removes the files.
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
    const { put, skipped, edits, withoutId, firstWithoutId, repeats } = this.counts;
    // A bulk file's deletes and updates also make the two counts differ.
    const duplicates = result.applied && edits === 0 ? put - result.added : 0;
    if (duplicates > 0) {
      const examples =
        repeats.length > 0
          ? `: ${repeats.join(", ")}${duplicates > repeats.length ? ", …" : ""}`
          : "";
      warn(
        `${plural(duplicates, "duplicate id")} in the input, of which the last document is kept${examples}. To keep them all, give --no-id`,
      );
    }
    if (firstWithoutId && result.applied && this.flags.id !== false) {
      const message = `made up an id for ${plural(withoutId, "document")}, which another add would not replace. See --id`;
      warn(located(message, firstWithoutId.file, firstWithoutId.line));
    }
    const parts = [
      `Added ${plural(result.added, "document")}`,
      result.deleted > 0 &&
        `${edits > 0 ? "replaced or deleted" : "replaced"} ${plural(result.deleted, "earlier one")}`,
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
