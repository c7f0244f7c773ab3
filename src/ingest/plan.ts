// Reads the input through once, where that is needed, to settle the schema and how each value is to be read.

import {
  extendFields,
  type Fields,
  fieldOf,
  ID_FIELD,
  MAX_FIELDS,
  normalizeSchema,
} from "../schema/schema.js";
import { collectValues } from "../schema/values.js";
import { InvalidInputError, quote } from "../util/errors.js";
import { adapter } from "./adapt.js";
import { explain, inferType, inferTypes, suits, type Warn } from "./infer.js";
import type { Input } from "./inputs.js";
import type { ReadOptions } from "./options.js";
import { type FieldProfile, Profile, pointOf } from "./profile.js";
import { type Batch, readInput } from "./read.js";
import { located, type SourceRecord, UnreadableError } from "./records.js";
import { cellReaders, toRecords } from "./tables/cells.js";

/** The input, and how to go through it. */
export interface Job {
  readonly inputs: readonly Input[];
  readonly options: ReadOptions;
  readonly skipInvalid: boolean;
  readonly signal: AbortSignal;
  /** Both readings of a file have the same to say of it, so this is to pass over what it has been told before. */
  readonly warn: Warn;
  onBytes(count: number): void;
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

export interface Plan {
  readonly fields: Fields;
  /** Those of them that come from the input. */
  readonly inferred: Fields;
  /** The names that a table's headings may mean. */
  readonly known: readonly string[];
  toRecords(batch: Batch, input: Input): SourceRecord[];
}

/** Calls `take` with each batch of each input. What is unreadable is refused with its file and line. */
export async function eachBatch(
  job: Job,
  how: { known: readonly string[]; again: boolean; tablesOnly?: boolean },
  take: (batch: Batch, input: Input) => void | Promise<void>,
): Promise<void> {
  const { options, onBytes, signal } = job;
  for (const input of job.inputs) {
    const notify = (message: string, line?: number) => job.warn(located(message, input.name, line));
    try {
      for await (const batch of readInput(input, { ...how, options, notify, onBytes })) {
        signal.throwIfAborted();
        await take(batch, input);
      }
    } catch (error) {
      throw placed(error, input);
    }
  }
}

function placed(error: unknown, input: Input): unknown {
  return error instanceof UnreadableError
    ? new InvalidInputError(located(error.message, input.name, error.line))
    : error;
}

async function survey(
  job: Job,
  declared: Fields,
  known: readonly string[],
  infers: boolean,
): Promise<Profile> {
  const profile = new Profile(
    job.options,
    declared,
    infers ? MAX_FIELDS : Number.POSITIVE_INFINITY,
  );
  await eachBatch(job, { known, again: true, tablesOnly: !infers }, (batch, input) => {
    const bad = (Array.isArray(batch) ? batch : batch.rows).find((record) => "problem" in record);
    if (bad && "problem" in bad && !job.skipInvalid)
      throw new UnreadableError(bad.problem, bad.line);
    if (!Array.isArray(batch)) profile.addRows(batch, input);
    else
      for (const record of batch)
        if ("doc" in record) profile.addDocument(record.doc.doc, input, record.line);
  });
  return profile;
}

/** The fields that the input adds. One that the index's documents have already was left unindexed by choice. */
async function newFields(
  profile: Profile,
  declared: Fields,
  target: Target,
  warn: Warn,
): Promise<Fields> {
  const { existing, replace } = target;
  const types = inferTypes(profile);
  const names = [...profile.fields.keys()].filter(
    (name) => !fieldOf(declared, name) && !pointOf(declared, name),
  );
  const earlier = existing && !replace && names.length > 0 ? await target.sample() : [];
  const stored = names.filter(
    (name) => types.has(name) && earlier.some((doc) => collectValues(doc, name, []).length > 0),
  );
  if (stored.length > 0) {
    const list = stored.map(quote).join(", ");
    warn(
      `stored but not indexed, as in the index's earlier documents: ${list}. To index more, give --schema`,
    );
  }
  const entries = names.flatMap((name): [string, unknown][] => {
    const field = profile.fields.get(name) as FieldProfile;
    const before = replace && existing ? fieldOf(existing, name) : undefined;
    if (before && suits(field, before)) return [[name, before]];
    if (stored.includes(name)) return [];
    explain(name, field, warn);
    return types.has(name) ? [[name, types.get(name)]] : [];
  });
  return normalizeSchema(Object.fromEntries(entries));
}

/** The text fields in which the input has numbers or booleans among other things. */
function mixedFields(profile: Profile, fields: Fields, warn: Warn): string[] {
  return [...profile.fields].flatMap(([name, field]) => {
    const type = fieldOf(fields, name)?.type;
    const other = field.kinds.get("number") ?? field.kinds.get("boolean");
    if ((type !== "text" && type !== "keyword") || !other || inferType(field) !== "text") return [];
    const text = field.kinds.get("text");
    const cause = text ? `, such as ${quote(text.value)}` : "";
    const { input, line } = text ?? other;
    const message = `field ${quote(name)} holds values of several types${cause}, so ${quote(other.value)} and its like become text`;
    warn(located(message, input.name, line));
    return [name];
  });
}

export async function makePlan(job: Job, target: Target): Promise<Plan> {
  const { given, existing = {}, replace, location } = target;
  const { options, warn } = job;
  const declared = extendFields(replace ? {} : existing, given ?? {}, location);
  const names = Object.entries({ ...declared, ...(!given && existing) }).flatMap(
    ([name, { type }]) => (type === "geo" ? [name, `${name}.lat`, `${name}.lon`] : [name]),
  );
  const known = [...names, ID_FIELD, options.id ?? ID_FIELD];
  const profile = await survey(job, declared, known, !given);
  const inferred = given ? {} : await newFields(profile, declared, target, warn);
  const fields = extendFields(declared, inferred, location);
  const mixed = mixedFields(profile, fields, warn);
  const types = inferTypes(profile);
  const typeOf = (name: string) => fieldOf(fields, name)?.type ?? types.get(name);
  const readers = new Map(
    [...profile.delimiters.keys()].map((input) => {
      try {
        const notify = (message: string, line?: number) => warn(located(message, input.name, line));
        return [input, cellReaders(profile, input, fields, typeOf, notify)];
      } catch (error) {
        throw placed(error, input);
      }
    }),
  );
  const [adaptDocuments, adaptRows] = [adapter(fields, mixed, options.id), adapter(fields, [])];
  return {
    fields,
    inferred,
    known,
    toRecords: (batch, input) =>
      Array.isArray(batch)
        ? adaptDocuments(batch)
        : adaptRows(
            toRecords(batch, readers.get(input) ?? new Map(), fields, options.id ?? ID_FIELD),
          ),
  };
}
