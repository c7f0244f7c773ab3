// The second pass over the input, which gives every record to the writer.

import type { Writer } from "../api/writer.js";
import type { DocumentInput } from "../schema/document-types.js";
import { ParsedDocument } from "../schema/prepare.js";
import { hasCode, messageOf, quote } from "../util/errors.js";
import { eachBatch, type Job, type Plan } from "./plan.js";
import {
  type DeleteRecord,
  type InputRecord,
  located,
  type Members,
  UnreadableError,
  type UpdateRecord,
} from "./records.js";
import { Repeats } from "./repeats.js";
import { Updates } from "./updates.js";

const MAX_EXAMPLES = 10;

type Edit = DeleteRecord | UpdateRecord;

/** Where records go: a writer, or a builder of segments. */
interface Sink {
  /** Returns the document's id. */
  put(doc: ParsedDocument): string | Promise<string>;
  edit(record: Edit): Promise<void>;
}

/** Is told what became of each record. */
export interface LoadReport {
  /** `id` is `undefined` for a document that had none. */
  addDocument(id: string | undefined, file: string, line: number): void;
  skip(problem: string, file: string, line: number): void;
}

/** What has been read so far. */
export class LoadCounts implements LoadReport {
  put = 0;
  skipped = 0;
  /** The deletes and updates of bulk files. */
  edits = 0;
  /** Documents that were given random ids, and where the first of them is. */
  withoutId = 0;
  firstWithoutId: { file: string; line: number } | undefined;
  /** The first few ids that came again, each with its file and line. */
  readonly repeats: string[] = [];
  private readonly seen = new Repeats();

  constructor(private readonly onSkip: (message: string) => void) {}

  skip(problem: string, file: string, line: number): void {
    this.skipped++;
    this.onSkip(located(problem, file, line));
  }

  addDocument(id: string | undefined, file: string, line: number): void {
    this.put++;
    if (id === undefined) {
      this.withoutId++;
      this.firstWithoutId ??= { file, line };
    } else this.addId(id, file, line);
  }

  get wantsIds(): boolean {
    return this.repeats.length < MAX_EXAMPLES;
  }

  addId(id: string, file: string, line: number): void {
    if (this.wantsIds && this.seen.add(id)) this.repeats.push(located(quote(id), file, line));
  }
}

/** Gives records to `sink`. A bad one is thrown, or with `skipInvalid` reported. */
export async function putBatch(
  records: readonly InputRecord[],
  file: string,
  sink: Sink,
  report: LoadReport,
  skipInvalid: boolean,
): Promise<void> {
  for (const record of records) {
    const { line } = record;
    let problem: string | undefined;
    try {
      if ("problem" in record) problem = record.problem;
      else if ("doc" in record) {
        const putting = sink.put(record.doc);
        const id = typeof putting === "string" ? putting : await putting;
        const hasOwnId = ((record.doc.doc as Members).id ?? null) !== null;
        report.addDocument(hasOwnId ? id : undefined, file, line);
      } else await sink.edit(record);
    } catch (error) {
      if (!hasCode(error, "invalid_input")) throw error;
      problem = messageOf(error);
    }
    if (problem === undefined) continue;
    if (!skipInvalid) throw new UnreadableError(problem, line);
    report.skip(problem, file, line);
  }
}

/** Gives every record of the input to the writer, on this thread. */
export async function load(
  job: Job,
  plan: Plan,
  writer: Writer,
  counts: LoadCounts,
): Promise<void> {
  const abortable = { signal: job.signal };
  const updates = new Updates(writer, plan.fields, job.signal);
  const sink: Sink = {
    async put(doc) {
      const id = await writer.put(doc as unknown as DocumentInput, abortable);
      updates.changed(id, doc.doc as Members);
      return id;
    },
    async edit(record) {
      if ("delete" in record) {
        await writer.delete(record.delete, abortable);
        updates.changed(record.delete, undefined);
      } else await sink.put(new ParsedDocument(await updates.resolve(record)));
      counts.edits++;
    },
  };
  try {
    await eachBatch(job, { known: plan.known, again: false }, (batch, input) =>
      putBatch(plan.toRecords(batch, input), input.name, sink, counts, job.skipInvalid),
    );
  } finally {
    await updates.close();
  }
}
