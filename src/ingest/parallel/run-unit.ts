// Runs one unit of work, for either pass. Its task and its result are plain data, and it touches
// neither the index nor the terminal, so it may run anywhere, and again.

import type { ParsedDocument } from "../../schema/prepare.js";
import type { BuildSettings, Built } from "../../threads/built-segment.js";
import { type OnSegment, SegmentBuilder } from "../../threads/segment-builder.js";
import { Adapter, type Conversion } from "../adapt.js";
import { Text } from "../encoding.js";
import { Profile } from "../infer/profile.js";
import { fileError, type Input } from "../inputs/input.js";
import { openFiles } from "../inputs.js";
import { plainRecords } from "../json/read-json.js";
import { readJsonLines } from "../json-lines.js";
import { type LoadReport, putBatch } from "../load.js";
import type { ReadOptions } from "../options.js";
import { eachBatch, profileBatch, type Survey, surveyReading } from "../plan.js";
import type { Batch } from "../read.js";
import type { Reading } from "../reading.js";
import { type Bytes, LocatedError, occurrences, UnreadableError } from "../records.js";
import type { Unit } from "./units.js";

const NEWLINE = 10;

export interface UnitTask {
  readonly unit: Unit;
  readonly options: ReadOptions;
  readonly skipInvalid: boolean;
}

/** A problem with a record. In a range, `line` counts from the range's first line. */
export interface Problem {
  readonly problem: string;
  readonly file: string;
  readonly line: number | undefined;
}

export interface UnitResult {
  /** How many lines a range has. */
  lines: number;
  readonly notes: Set<string>;
  /** The bad record that ended the unit. */
  failure?: Problem;
  /**
   * Set if the unit cannot be read on its own, so that nothing else of this result counts. That is
   * so for a range that is not UTF-8, and for the deletes and updates of a bulk file.
   */
  needsContext?: boolean;
}

export interface SurveyResult extends UnitResult {
  readonly profile: Profile;
}

export interface LoadResult extends UnitResult {
  readonly built: Built | undefined;
  readonly skipped: readonly Problem[];
  readonly put: number;
  /** How many documents had no id, and where the first is. */
  readonly withoutId: { count: number; first?: { file: string; line: number } };
  /** With `listsIds`: the id and line of each other document, by file. */
  readonly documents: readonly { file: string; ids: string[]; lines: number[] }[];
}

class NeedsContext extends Error {}

/** The lines that begin at `start` or later, and before `end`. */
async function* linesIn({ range, size }: Input, start: number, end: number): Bytes {
  if (!range) return;
  // The byte before the range tells whether a line begins at `start`.
  let at = Math.max(0, start - 1);
  let hasBegun = start === 0;
  // Little is read beyond the range, where only the rest of its last line is wanted.
  for (let until = end; at < size; until = Math.min(size, until + 2 ** 20)) {
    if (at >= until) continue;
    for await (const chunk of range(at, until)) {
      const from = hasBegun ? 0 : chunk.indexOf(NEWLINE) + 1;
      const last = chunk.indexOf(NEWLINE, Math.max(0, end - 1 - at));
      hasBegun ||= from > 0;
      if (hasBegun) yield chunk.subarray(from, last < 0 ? undefined : last + 1);
      if (last >= 0) return;
      at += chunk.length;
    }
    if (at < until) throw new UnreadableError("the file became shorter while it was being read");
  }
}

async function* readRange(
  input: Input,
  { start, end }: NonNullable<Unit["range"]>,
  options: ReadOptions,
  result: UnitResult,
): AsyncGenerator<Batch> {
  const text = new Text(linesIn(input, start, end), { encoding: "utf-8", notify() {} });
  async function* checked(): Bytes {
    for await (const chunk of text) {
      // What such bytes mean depends on all that comes before them in the file.
      if (text.damaged) throw new NeedsContext();
      result.lines += occurrences(chunk, NEWLINE);
      yield chunk;
    }
  }
  for await (const batch of readJsonLines(checked())) yield plainRecords(batch, options);
}

async function readUnit(
  { unit, options, skipInvalid }: UnitTask,
  how: Pick<Reading, "known" | "again" | "wants">,
  notes: Set<string>,
  take: (batch: Batch, input: Input) => void | Promise<void>,
): Promise<UnitResult> {
  const result: UnitResult = { lines: 0, notes };
  const { signal } = new AbortController();
  const inputs = openFiles(unit.files, signal);
  const [input] = inputs;
  try {
    if (!unit.range) {
      const warn = (message: string) => void notes.add(message);
      await eachBatch({ inputs, options, skipInvalid, signal, warn, onBytes() {} }, how, take);
    } else if (how.wants?.("jsonl") ?? true) {
      for await (const batch of readRange(input, unit.range, options, result))
        await take(batch, input);
    }
  } catch (error) {
    if (error instanceof NeedsContext) result.needsContext = true;
    else if (error instanceof LocatedError)
      result.failure = { problem: error.problem, file: error.file, line: error.line };
    else if (error instanceof UnreadableError)
      result.failure = { problem: error.message, file: input.name, line: error.line };
    else throw fileError(input.name, error);
  }
  return result;
}

/** The first pass: what the unit holds under each name. */
export async function surveyUnit(task: UnitTask & { survey: Survey }): Promise<SurveyResult> {
  const { survey, options, skipInvalid } = task;
  const profile = new Profile(options, survey.declared);
  const result = await readUnit(task, surveyReading(survey), new Set(), (batch, input) =>
    profileBatch(profile, batch, input.name, { infers: survey.infers, skipInvalid }),
  );
  return { ...result, profile };
}

/** The second pass: the unit's documents, as segments. */
export async function loadUnit(
  task: UnitTask & { conversion: Conversion; settings: BuildSettings; listsIds: boolean },
  onSegment?: OnSegment,
): Promise<LoadResult> {
  const { conversion, options, skipInvalid } = task;
  const notes = new Set<string>();
  const adapter = new Adapter(conversion, options, (message) => void notes.add(message));
  const builder = await SegmentBuilder.open(task.settings, onSegment);
  const documents: LoadResult["documents"][number][] = [];
  const skipped: Problem[] = [];
  const withoutId: LoadResult["withoutId"] = { count: 0 };
  let put = 0;
  const report: LoadReport = {
    addDocument(id, file, line) {
      put++;
      if (id === undefined) {
        withoutId.count++;
        withoutId.first ??= { file, line };
      }
      if (id === undefined || !task.listsIds) return;
      if (documents.at(-1)?.file !== file) documents.push({ file, ids: [], lines: [] });
      const { ids, lines } = documents[documents.length - 1];
      ids.push(id);
      lines.push(line);
    },
    skip: (problem, file, line) => void skipped.push({ problem, file, line }),
  };
  const sink = {
    put: (doc: ParsedDocument) => builder.put(doc),
    edit: () => Promise.reject(new NeedsContext()),
  };
  const result = await readUnit(
    task,
    { known: conversion.known, again: false },
    notes,
    (batch, input) =>
      putBatch(adapter.toRecords(batch, input), input.name, sink, report, skipInvalid),
  );
  const built = result.failure || result.needsContext ? undefined : await builder.finish();
  return { ...result, built, skipped, put, withoutId, documents };
}
