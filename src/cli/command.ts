import { type Command, InvalidArgumentError, Option } from "commander";
import type { CommitRef } from "../index.js";
import { COMMIT_REF_TEXT, parseCommitRef } from "../internal.js";
import { DURATION } from "../util/duration.js";
import { print, toJson } from "./output.js";

/** Adds commands to the program. `signal` aborts on Ctrl-C. */
export type Register = (program: Command, signal: AbortSignal) => void;

export interface JsonFlag {
  json?: boolean;
}

/** A command with the `--json` that every command has, and examples in its help. */
export function command(
  program: Command,
  name: string,
  summary: string,
  examples: readonly string[],
): Command {
  return program
    .command(name)
    .description(summary)
    .option("--json", "print the result as JSON")
    .addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
}

/** A command whose first argument is an index. */
export function indexCommand(
  program: Command,
  name: string,
  summary: string,
  examples: readonly string[],
): Command {
  return command(program, name, summary, examples).argument(
    "<index>",
    "a path, s3://bucket/prefix or az://container/prefix",
  );
}

/** Prints a result as JSON or in words. */
export function report(flags: JsonFlag, result: unknown, inWords: () => string): Promise<void> {
  return print(flags.json ? toJson(result) : inWords());
}

export function wholeNumber(min: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= min) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number, ${min} or more.`);
  };
}

/** For a flag that may be given several times. */
export const each =
  <T>(parse: (text: string) => T[]) =>
  (text: string, earlier: T[] = []) => [...earlier, ...parse(text)];

export const repeated = each((text) => [text]);

export const commaList = (text: string) =>
  text
    .split(",")
    .map((item) => item.trim())
    .filter((item) => item !== "");

export function duration(text: string): string {
  if (DURATION.accepts(text)) return text;
  throw new InvalidArgumentError(`It must be ${DURATION.expected}.`);
}

export function commitRef(text: string): CommitRef {
  const ref = parseCommitRef(text);
  if (ref !== undefined) return ref;
  throw new InvalidArgumentError(`It must be ${COMMIT_REF_TEXT}.`);
}

export function atOption(): Option {
  return new Option(
    "--at <ref>",
    "a generation, a tag or an ISO 8601 time (default: the newest commit)",
  ).argParser(commitRef);
}
