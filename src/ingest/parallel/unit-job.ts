import { setMaxListeners } from "node:events";
import pLimit from "p-limit";
import type { Writer } from "../../api/writer.js";
import { ThreadPool } from "../../threads/pool.js";
import { newerTable, type SharedTable } from "../../threads/shared-table.js";
import { bytesPerBuilder } from "../../threads/threaded-puts.js";
import type { Conversion } from "../adapt.js";
import { Profile } from "../infer/profile.js";
import { openFiles } from "../inputs.js";
import { type LoadCounts, load } from "../load.js";
import { type Job, type Plan, type Survey, surveyInputs } from "../plan.js";
import { LocatedError } from "../records.js";
import type { LoadResult, SurveyResult, UnitResult } from "./run-unit.js";
import { planSteps, type Step, type Unit, weightOf } from "./units.js";

/** On less input, threads save next to no time, and cost memory and extra segments. */
const MIN_INPUT_BYTES = 64 * 2 ** 20;

/** About how many documents a unit is reckoned to hold, before any has been counted. */
const MIN_DOCS_PER_UNIT = 16_384;

/** One of the two passes over the input. */
interface Pass<Result extends UnitResult> {
  /** The name of the worker's task, and what it needs beside the unit. */
  readonly name: string;
  task(position: number): object;
  /** `lines` is the number of the file's lines before the unit. */
  take(result: Result, lines: number): void | Promise<void>;
  /** Does the same on this thread. */
  runHere(job: Job): Promise<void>;
}

/** Where units are run: on this process's threads, or by the workers of a queue. */
export interface UnitRunner {
  /** How many units it may be given at a time. */
  readonly width: number;
  /** Whether it uploads its segments, so that a unit's size is not bound by memory. */
  readonly isRemote: boolean;
  run<Result>(name: string, task: object, options: { signal: AbortSignal }): Promise<Result>;
}

/**
 * Runs both passes of `varve add` in parallel. `planSteps` cuts the input into units, a
 * `UnitRunner` runs them side by side, and this class takes their results in the order of the
 * input. So the schema, the notes, the first error and the last document of each id are those of
 * one thread.
 *
 * What cannot be a unit, such as a pipe, is parsed on this thread. Its documents then reach the
 * threads through the writer.
 */
export class UnitJob {
  private constructor(
    private readonly job: Job,
    private readonly runner: UnitRunner,
    private readonly steps: readonly Step[],
    /** The memory for the buffer of one unit. */
    private readonly budgetBytes: number,
  ) {}

  /** Whether the input is large enough for threads, or of unknown size. */
  static needsThreads(job: Job, budgetBytes: number): boolean {
    return !(totalWeight(job) < Math.min(MIN_INPUT_BYTES, budgetBytes));
  }

  /** `undefined` if the input has no units, or threads cannot be started. */
  static async onThreads(
    job: Job,
    threads: number,
    budgetBytes: number,
  ): Promise<UnitJob | undefined> {
    const share = budgetBytes / threads;
    // A multiple of `threads` units of one size keeps all threads busy to the end.
    const total = totalWeight(job);
    const rounds = Math.ceil(total / threads / bytesPerBuilder(share));
    const unitBytes = Math.ceil(total / threads / rounds) || bytesPerBuilder(share);
    const steps = await planSteps(job.inputs, job.options, unitBytes);
    const pool = steps.some((step) => "units" in step) ? await ThreadPool.open(threads) : undefined;
    if (!pool) return undefined;
    const runner = { width: threads, isRemote: false, run: pool.run.bind(pool) };
    return new UnitJob(job, runner, steps, share);
  }

  /** `budgetBytes` is for each unit, since units run on many machines. */
  static async onQueue(job: Job, queue: UnitRunner, budgetBytes: number): Promise<UnitJob> {
    const steps = await planSteps(job.inputs, job.options, bytesPerBuilder(budgetBytes), true);
    return new UnitJob(job, queue, steps, budgetBytes);
  }

  async survey(survey: Survey): Promise<Profile> {
    const profile = new Profile(this.job.options, survey.declared);
    await this.run<SurveyResult>({
      name: "survey",
      task: () => ({ survey }),
      take: (result, lines) => profile.merge(result.profile, lines),
      runHere: async (job) => void (await surveyInputs(job, survey, profile)),
    });
    return profile;
  }

  load(plan: Plan, writer: Writer, counts: LoadCounts): Promise<void> {
    const { job, budgetBytes } = this;
    const { fields, known, tables, sharedIds } = plan;
    const conversion: Conversion = { fields, known, tables, sharedIds };
    let table: SharedTable | undefined;
    return this.run<LoadResult>({
      name: "load",
      task: (position) => ({
        conversion,
        settings: {
          ...writer.buildSettings,
          budgetBytes,
          table,
          // A queue's jobs are made long before their turn, so only an estimate can be had.
          docsBefore: Math.max(counts.put, position * MIN_DOCS_PER_UNIT),
        },
        // The ids only supply examples of duplicates, which are not worth their way through Redis.
        listsIds: counts.wantsIds && !this.runner.isRemote,
      }),
      async take({ built, skipped, put, withoutId, documents }, before) {
        for (const { problem, file, line = 0 } of skipped)
          counts.skip(problem, file, before + line);
        for (const { file, ids, lines } of documents)
          for (let i = 0; i < ids.length; i++) counts.addId(ids[i], file, before + lines[i]);
        const { first } = withoutId;
        counts.put += put;
        counts.withoutId += withoutId.count;
        counts.firstWithoutId ??= first && { ...first, line: before + first.line };
        table = newerTable(table, built?.table);
        if (built) await writer.addBuilt(built, job.signal);
      },
      runHere: (part) => load(part, plan, writer, counts),
    });
  }

  private async run<Result extends UnitResult>(pass: Pass<Result>): Promise<void> {
    for (const step of this.steps) {
      if ("input" in step) await pass.runHere({ ...this.job, inputs: [step.input] });
      else await this.runUnits(step.units, pass);
    }
  }

  private async runUnits<Result extends UnitResult>(units: readonly Unit[], pass: Pass<Result>) {
    const { job, runner } = this;
    const { width } = runner;
    const { options, skipInvalid } = job;
    const stop = new AbortController();
    const signal = AbortSignal.any([job.signal, stop.signal]);
    setMaxListeners(0, signal);
    const limit = pLimit(width);
    const start = (unit: Unit, position: number) => {
      const running = limit(() =>
        runner.run<Result>(
          pass.name,
          { ...pass.task(position), unit, options, skipInvalid },
          { signal },
        ),
      );
      running.catch(() => {});
      return running;
    };
    // One unit more than can run, so that no thread waits while a result is being taken.
    const results = units.slice(0, width + 1).map(start);
    let lines = 0;
    /** Whether this thread has read the current file to its end, so that its ranges are ignored. */
    let finished = false;
    try {
      for (const [i, unit] of units.entries()) {
        const result = await (results.shift() as Promise<Result>);
        const { files, range } = unit;
        if (!range?.start) [lines, finished] = [0, false];
        if (result.needsContext && !finished) {
          await pass.runHere({ ...job, inputs: openFiles(files, job.signal), afterLine: lines });
          finished = true;
        } else if (!finished) {
          await this.take(unit, result, lines, pass);
          lines += result.lines;
        }
        const next = units[i + width + 1];
        if (next) results.push(start(next, i + width + 1));
      }
    } finally {
      stop.abort();
    }
  }

  private async take<Result extends UnitResult>(
    { files, range }: Unit,
    result: Result,
    lines: number,
    pass: Pass<Result>,
  ): Promise<void> {
    const { job } = this;
    for (const note of result.notes) job.warn(note);
    await pass.take(result, lines);
    if (result.failure) {
      const { problem, file, line } = result.failure;
      throw new LocatedError(problem, file, line && lines + line);
    }
    job.onBytes(range ? range.end - range.start : files.reduce((sum, { size }) => sum + size, 0));
  }
}

const totalWeight = ({ inputs }: Job) => inputs.reduce((sum, input) => sum + weightOf(input), 0);
