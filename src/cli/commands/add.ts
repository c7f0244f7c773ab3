import { type Command, InvalidArgumentError, Option } from "commander";
import { encodingNamed } from "../../ingest/encoding.js";
import { DATE_ORDERS, DECIMAL_MARKS, FORMATS } from "../../ingest/options.js";
import type { AddFlags } from "../add.js";
import {
  commaList,
  duration,
  each,
  indexCommand,
  type Register,
  repeated,
  wholeNumber,
} from "../command.js";
import { addCommitFlags, compressionOption } from "../commit-flags.js";
import { queueOption, withQueue } from "../queue.js";

const DELIMITER_NAMES = new Map(
  Object.entries({ tab: "\t", "\\t": "\t", comma: ",", semicolon: ";", pipe: "|" }),
);

function encoding(text: string): string {
  const name = encodingNamed(text);
  if (name) return name;
  throw new InvalidArgumentError(
    "It must be an encoding such as utf-8, utf-16le, windows-1252, shift_jis or gbk.",
  );
}

function delimiter(text: string): string {
  const character = DELIMITER_NAMES.get(text) ?? text;
  if (/^[^"\r\n]$/u.test(character)) return character;
  throw new InvalidArgumentError("It must be one character, or tab.");
}

function threads(text: string): number {
  const count = wholeNumber(1)(text);
  if (count <= 256) return count;
  throw new InvalidArgumentError("It must be 256 or less.");
}

function columns(text: string): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (!names.includes("") && new Set(names).size === names.length) return names;
  throw new InvalidArgumentError("It must be different names, with commas between them.");
}

function addFlags(command: Command): Command {
  command
    .option(
      "--schema <file>",
      "a JSON file of field types (default: the index's, and inferred for new fields)",
    )
    .option(
      "--id <field>",
      "the field that holds each document's id (default: id, _id or objectID)",
    )
    .option("--no-id", 'give every record an id of its own, and keep its "id" as "original_id"')
    .option("--replace", "drop all earlier documents in the same commit")
    .option("--skip-invalid", "report each bad record and go on, rather than commit nothing")
    .optionsGroup("Reading files (each is detected unless given):")
    .addOption(
      new Option("--format <name>", "what the files or standard input hold").choices(FORMATS),
    )
    .option("--encoding <name>", "such as windows-1251 or shift_jis", encoding)
    .option(
      "--records <path>",
      "where the records are inside JSON, such as data.items; . for the whole",
    )
    .optionsGroup("Tables (CSV, TSV and xlsx):")
    .option("--sheet <name>", "the sheet of a workbook (default: the first with rows)")
    .option("--delimiter <character>", "what separates cells: one character, or tab", delimiter)
    .option(
      "--header-line <n>",
      "the line of the header; those above it are left out",
      wholeNumber(1),
    )
    .option("--columns <names>", "names for the columns of a table that has no header", columns)
    .addOption(new Option("--date-order <order>", "how to read 03/04/2024").choices(DATE_ORDERS))
    .addOption(
      new Option("--decimal-mark <mark>", "how to read 1.234 and 1,234").choices(DECIMAL_MARKS),
    )
    .option(
      "--missing <text>",
      "a text such as n/a that stands for an empty cell (repeatable)",
      repeated,
    )
    .option("--short-rows", "let a row leave out its last cells")
    .option("--no-quotes", "take quotation marks as plain text")
    .optionsGroup("The writer:")
    .addOption(
      queueOption("have varve worker do the work, through this Redis server").conflicts("threads"),
    )
    .option(
      "--sort <keys>",
      "keep the index in the order of these fields; -year or year:desc descends",
      each(commaList),
    )
    .addOption(compressionOption())
    .option("--threads <n>", "threads for large inputs (default: one for each core)", threads)
    .option(
      "--ram-budget <mb>",
      "memory for buffered documents, on all threads together (default: 128, or 64 for each)",
      wholeNumber(1),
    )
    .option(
      "--max-tokens <n>",
      "index only so many tokens of each text field, and report each cut",
      wholeNumber(1),
    )
    .option("--exclusive", "keep all other writers out until the commit")
    .addOption(
      new Option(
        "--wait <duration>",
        "how long to wait for another exclusive writer; implies --exclusive",
      )
        .argParser(duration)
        .implies({ exclusive: true }),
    );
  return addCommitFlags(command);
}

export const addCommand: Register = (program, signal) => {
  const command = indexCommand(
    program,
    "add",
    "Put documents from files, in one commit. Creates the index if need be",
    [
      "varve add ./books books.jsonl",
      "varve add ./shop products.csv.gz --id sku --date-order dmy --skip-invalid",
      "varve add ./notes ~/notes",
      "varve add ./orders response.json --records data.orders",
      "varve add s3://my-bucket/logs s3://raw-logs/2026/",
      "cat books.jsonl | varve add s3://my-bucket/books - --schema schema.json",
    ],
  ).argument(
    "<files...>",
    "JSON Lines, JSON, CSV, TSV, xlsx, Parquet, logs, text, Markdown or HTML; gzip of these; folders; s3:// or az:// objects and prefixes; - for standard input",
  );
  addFlags(command).action(async (location: string, files: string[], flags: AddFlags) => {
    if (files.filter((file) => file === "-").length > 1)
      command.error("error: standard input can be read only once");
    const { Adding } = await import("../add.js");
    await withQueue(flags.queue, location, (queue) =>
      new Adding(flags, signal, queue).run(location, files),
    );
  });
};
