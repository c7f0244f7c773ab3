// Cuts the input into units of work. A unit is plain data, and can be run by any thread or process
// that can reach its files. The results of units are taken in this order, into one commit.

import { isUtf8 } from "node:buffer";
import { peek } from "../bytes.js";
import type { Input, StoredFile } from "../inputs/input.js";
import { hasIndependentLines, JSON_HEAD_BYTES } from "../json/read-json.js";
import type { ReadOptions } from "../options.js";
import { statedFormat } from "../read.js";
import { SNIFF_BYTES, sniff } from "../sniff.js";

/** A compressed file is reckoned to hold this many times its size. */
const EXPANSION = 8;
/** Opening a file costs about as much as reading so many bytes of it. */
const FILE_OVERHEAD = 2048;

/** Some whole files, or the lines of one file of JSON Lines that begin within a range of bytes. */
export interface Unit {
  readonly files: readonly StoredFile[];
  readonly range?: { readonly start: number; readonly end: number };
}

/** Units that follow one another, or an input that cannot be cut and is too large for one unit. */
export type Step = { readonly units: Unit[] } | { readonly input: Input };

/** About how many bytes of records a file holds. NaN for a pipe. */
export function weightOf({ name, size, format }: Input): number {
  const isPacked = /\.(gz|gzip)$/i.test(name) || format === "parquet" || format === "xlsx";
  return size * (isPacked ? EXPANSION : 1) + FILE_OVERHEAD;
}

/** Whether a file is plain UTF-8 with a JSON record on each line, as far as its start shows. */
async function isCuttable(input: Input, options: ReadOptions): Promise<boolean> {
  if (!input.range || (options.encoding ?? "utf-8") !== "utf-8") return false;
  const { head } = await peek(
    input.range(0, Math.min(input.size, JSON_HEAD_BYTES)),
    Number.POSITIVE_INFINITY,
  );
  const lines = head.subarray(0, head.lastIndexOf("\n") + 1);
  const start = head.toString().replace(/^\ufeff/, "");
  if (lines.length === 0 || !isUtf8(lines) || !start.startsWith('{"') || /\r[^\n]/.test(start))
    return false;
  const format =
    statedFormat(input, options) ?? sniff(start.slice(0, SNIFF_BYTES), input.format, () => {});
  return (format === "jsonl" || format === "json") && hasIndependentLines(start, format, options);
}

/**
 * `unitBytes` is the most that one unit should hold. With `anySize`, a larger file that cannot be
 * cut is a unit too.
 */
export async function planSteps(
  inputs: readonly Input[],
  options: ReadOptions,
  unitBytes: number,
  anySize = false,
): Promise<Step[]> {
  const steps: Step[] = [];
  const addUnit = (unit: Unit) => {
    const last = steps.at(-1);
    if (last && "units" in last) last.units.push(unit);
    else steps.push({ units: [unit] });
  };
  let group: { files: StoredFile[]; weight: number } | undefined;
  for (const input of inputs) {
    const { stored, size } = input;
    const weight = weightOf(input);
    if (stored && weight <= unitBytes) {
      if (!group || group.weight + weight / 2 > unitBytes) {
        group = { files: [], weight: 0 };
        addUnit({ files: group.files });
      }
      group.files.push(stored);
      group.weight += weight;
      continue;
    }
    group = undefined;
    if (stored && (await isCuttable(input, options))) {
      const length = Math.ceil(size / Math.ceil(size / unitBytes));
      for (let start = 0; start < size; start += length)
        addUnit({ files: [stored], range: { start, end: Math.min(size, start + length) } });
    } else if (stored && anySize) addUnit({ files: [stored] });
    else steps.push({ input });
  }
  return steps;
}
