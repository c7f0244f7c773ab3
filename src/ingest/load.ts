import type { Writer } from "../api/writer.js";
import type { DocumentInput } from "../schema/document-types.js";
import { hasCode, messageOf, quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { eachBatch, type Job, type Plan } from "./plan.js";
import { type GoodRecord, located, UnreadableError } from "./records.js";
import { Repeats } from "./repeats.js";

const MAX_EXAMPLES = 10;

/** What has been read so far. */
export class LoadCounts {
  put = 0;
  skipped = 0;
  /** Documents that were given random ids, and where the first of them is. */
  withoutId = 0;
  firstWithoutId: { file: string; line: number } | undefined;
  /** The first few ids that came again, each with its place. */
  readonly repeats: string[] = [];
}

/** The member of a lone document that looks like the list of the real ones. */
function wrappedList({ doc: { doc } }: GoodRecord): string | undefined {
  const isList = (value: unknown) =>
    Array.isArray(value) && value.length > 1 && value.every(isRecord);
  return isRecord(doc) && doc.id === undefined
    ? Object.keys(doc).find((key) => isList(doc[key]))
    : undefined;
}

/** Puts every record of the input. A bad one is thrown, or with `skipInvalid` told to `onSkip`. */
export async function load(
  job: Job,
  plan: Plan,
  writer: Writer,
  tally: LoadCounts,
  onSkip: (message: string) => void,
) {
  const seen = new Repeats();
  const abortable = { signal: job.signal };
  let last: GoodRecord | undefined;
  await eachBatch(job, { known: plan.known, again: false }, async (batch, input) => {
    const file = input.name;
    const refuse = (problem: string, line: number) => {
      if (!job.skipInvalid) throw new UnreadableError(problem, line);
      tally.skipped++;
      onSkip(located(problem, file, line));
    };
    for (const record of plan.toRecords(batch, input)) {
      const { line } = record;
      if ("problem" in record) {
        refuse(record.problem, line);
        continue;
      }
      let id: string;
      try {
        id = await writer.put(record.doc as unknown as DocumentInput, abortable);
      } catch (error) {
        if (!hasCode(error, "invalid_input")) throw error;
        refuse(messageOf(error), line);
        continue;
      }
      tally.put++;
      last = record;
      if (((record.doc.doc as { id?: unknown }).id ?? null) === null) {
        tally.withoutId++;
        tally.firstWithoutId ??= { file, line };
      } else if (tally.repeats.length < MAX_EXAMPLES && seen.add(id)) {
        tally.repeats.push(located(quote(id), file, line));
      }
    }
  });
  const list = tally.put === 1 && last && wrappedList(last);
  if (list)
    job.warn(
      `the input is one document. If the records in ${quote(list)} were meant, give that array alone`,
    );
}
