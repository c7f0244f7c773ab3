// The first of the two passes over the input. It settles the schema, and how each value is read.
// With a schema from the user, only tables and Markdown need it.

import { extendFields, type Fields, ID_FIELD } from "../schema/schema.js";
import { quote } from "../util/errors.js";
import { isRecord } from "../util/options.js";
import { Adapter, type Conversion } from "./adapt.js";
import { Profile } from "./infer/profile.js";
import { inferSchema } from "./infer/schema.js";
import type { Input } from "./inputs/input.js";
import { type Format, isTable, type ReadOptions } from "./options.js";
import { type Batch, readInput } from "./read.js";
import type { Reading } from "./reading.js";
import { type InputRecord, LocatedError, located, UnreadableError, type Warn } from "./records.js";
import { type CellRule, cellRules } from "./tables/cell-rules.js";

/** The input, and how to go through it. */
export interface Job {
  readonly inputs: readonly Input[];
  readonly options: ReadOptions;
  readonly skipInvalid: boolean;
  readonly signal: AbortSignal;
  /** Both passes give the same notes, so this must drop a message that it has had before. */
  readonly warn: Warn;
  onBytes(count: number): void;
  /** The records up to this line have been dealt with already, and are passed over. */
  readonly afterLine?: number;
}

/** What is known of the fields beforehand. */
export interface Target {
  readonly location: string;
  /** The user's schema. With one, no other fields are added. */
  readonly given: Fields | undefined;
  /** The index's schema, if there is an index. */
  readonly existing: Fields | undefined;
  readonly replace: boolean;
  /** Some of the documents that the index holds. */
  sample(): Promise<unknown[]>;
}

export interface Plan extends Conversion {
  /** The fields that inference added or changed. */
  readonly inferred: Fields;
  toRecords(batch: Batch, input: Input): InputRecord[];
}

/** What the first pass is to find out. */
export interface Survey {
  /** The fields whose types are settled. */
  readonly declared: Fields;
  readonly known: readonly string[];
  /** False if the schema is given, so that documents need no profile. */
  readonly infers: boolean;
}

/**
 * Calls `take` with each batch of each input. What is unreadable is refused with its file and line.
 */
export async function eachBatch(
  job: Job,
  how: Pick<Reading, "known" | "again" | "wants">,
  take: (batch: Batch, input: Input) => void | Promise<void>,
): Promise<void> {
  const { options, onBytes, signal, warn, afterLine } = job;
  for (const input of job.inputs) {
    const notify = (message: string, line?: number) => warn(located(message, input.name, line));
    try {
      for await (const batch of readInput(input, { ...how, options, notify, warn, onBytes })) {
        signal.throwIfAborted();
        const isCut = afterLine && Array.isArray(batch);
        await take(isCut ? batch.filter(({ line }) => line > afterLine) : batch, input);
      }
    } catch (error) {
      throw withLocation(error, input.name);
    }
  }
}

function withLocation(error: unknown, file: string): unknown {
  return error instanceof UnreadableError
    ? new LocatedError(error.message, file, error.line)
    : error;
}

const needsSurvey = (format: Format) => isTable(format) || format === "markdown";

/** Adds one batch to the profile. A bad record ends the pass, unless it is to be skipped. */
export function profileBatch(
  profile: Profile,
  batch: Batch,
  file: string,
  { infers, skipInvalid }: { infers: boolean; skipInvalid: boolean },
): void {
  for (const record of Array.isArray(batch) ? batch : batch.rows) {
    const { line } = record;
    if ("problem" in record) {
      if (!skipInvalid) throw new UnreadableError(record.problem, line);
    } else if ("update" in record) {
      for (const doc of [record.fields, record.upsert]) profile.addDocument(doc, { file, line });
    } else if ("doc" in record) {
      const { doc } = record.doc;
      if (infers) profile.addDocument(doc, { file, line }, record.prose);
      if (record.prose?.includes("body") && isRecord(doc)) profile.addPageId(String(doc.id));
    }
  }
  if (!Array.isArray(batch)) profile.addRows(batch, file);
}

export const surveyReading = ({ known, infers }: Survey) => ({
  known,
  again: true,
  wants: infers ? undefined : needsSurvey,
});

export async function surveyInputs(
  job: Job,
  survey: Survey,
  profile = new Profile(job.options, survey.declared),
): Promise<Profile> {
  const { infers } = survey;
  const how = surveyReading(survey);
  await eachBatch(job, how, (batch, input) =>
    profileBatch(profile, batch, input.name, { infers, skipInvalid: job.skipInvalid }),
  );
  return profile;
}

function tableRules(profile: Profile, fields: Fields, warn: Warn): Conversion["tables"] {
  const tables = new Map<string, Map<string, CellRule>>();
  const inferredTypes = new Map();
  for (const file of profile.tables.keys()) {
    const notify = (message: string, line?: number) => warn(located(message, file, line));
    try {
      tables.set(file, cellRules(profile, file, fields, inferredTypes, notify));
    } catch (error) {
      throw withLocation(error, file);
    }
  }
  return tables;
}

function sharedPageIds({ pageIds, options }: Profile, warn: Warn): Set<string> {
  const shared = [...pageIds].flatMap(([id, count]) => (count > 1 ? [id] : []));
  if (shared.length > 0 && options.id === undefined) {
    warn(
      `pages that share an id, such as ${quote(shared[0])}, have their paths as ids, and their own as "original_id"`,
    );
  }
  return new Set(shared);
}

/** `runSurvey` makes the first pass. By default it runs on this thread. */
export async function makePlan(
  job: Job,
  target: Target,
  runSurvey = (survey: Survey) => surveyInputs(job, survey),
): Promise<Plan> {
  const { given, existing = {}, replace, location } = target;
  const { options, warn, skipInvalid } = job;
  const declared = extendFields(replace ? {} : existing, given ?? {}, location);
  const names = Object.entries({ ...declared, ...(!given && existing) }).flatMap(
    ([name, { type }]) => (type === "geo" ? [name, `${name}.lat`, `${name}.lon`] : [name]),
  );
  const known = [...names, ID_FIELD, options.id || ID_FIELD];
  const profile = await runSurvey({ declared, known, infers: !given });
  const sample = async () => (replace ? [] : target.sample());
  const replaced = replace ? existing : {};
  const inferred = given
    ? {}
    : await inferSchema(profile, { declared, replaced, skipInvalid, sample, warn });
  const fields = extendFields(declared, inferred, location);
  const tables = tableRules(profile, fields, warn);
  const conversion = { fields, known, tables, sharedIds: sharedPageIds(profile, warn) };
  const adapter = new Adapter(conversion, options, warn);
  return { ...conversion, inferred, toRecords: (batch, input) => adapter.toRecords(batch, input) };
}
