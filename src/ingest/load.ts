// The second pass over the input, which gives every record to the writer.

import type { Writer } from "../api/writer.js";
import type { DocumentInput } from "../schema/document-types.js";
import { ParsedDocument } from "../schema/prepare.js";
import { hasCode, messageOf, quote } from "../util/errors.js";
import { eachBatch, type Job, type Plan } from "./plan.js";
import { type InputRecord, located, type Members, UnreadableError } from "./records.js";
import { Repeats } from "./repeats.js";
import { Updates } from "./updates.js";

const MAX_EXAMPLES = 10;

/** What has been read so far. */
export class LoadCounts {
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

  /** `id` is `undefined` for a document that had none. */
  addDocument(id: string | undefined, file: string, line: number): void {
    this.put++;
    if (id === undefined) {
      this.withoutId++;
      this.firstWithoutId ??= { file, line };
    } else if (this.repeats.length < MAX_EXAMPLES && this.seen.add(id)) {
      this.repeats.push(located(quote(id), file, line));
    }
  }
}

/** Puts every record of the input. A bad one is thrown, or with `skipInvalid` told to `onSkip`. */
export async function load(
  job: Job,
  plan: Plan,
  writer: Writer,
  counts: LoadCounts,
  onSkip: (message: string) => void,
): Promise<void> {
  const abortable = { signal: job.signal };
  const updates = new Updates(writer, plan.fields, job.signal);
  const put = (doc: ParsedDocument) => writer.put(doc as unknown as DocumentInput, abortable);

  const edit = async (record: Extract<InputRecord, { delete: string } | { update: string }>) => {
    if ("delete" in record) {
      await writer.delete(record.delete, abortable);
      updates.changed(record.delete, undefined);
    } else {
      const doc = await updates.resolve(record);
      updates.changed(await put(new ParsedDocument(doc)), doc);
    }
    counts.edits++;
  };

  try {
    await eachBatch(job, { known: plan.known, again: false }, async (batch, input) => {
      const refuse = (problem: string, line: number) => {
        if (!job.skipInvalid) throw new UnreadableError(problem, line);
        counts.skipped++;
        onSkip(located(problem, input.name, line));
      };
      for (const record of plan.toRecords(batch, input)) {
        if ("problem" in record) {
          refuse(record.problem, record.line);
          continue;
        }
        try {
          if ("doc" in record) {
            const id = await put(record.doc);
            const doc = record.doc.doc as Members;
            updates.changed(id, doc);
            counts.addDocument((doc.id ?? null) === null ? undefined : id, input.name, record.line);
          } else await edit(record);
        } catch (error) {
          if (!hasCode(error, "invalid_input")) throw error;
          refuse(messageOf(error), record.line);
        }
      }
    });
  } finally {
    await updates.close();
  }
}
