import { type Command, InvalidArgumentError, Option } from "commander";
import type { CommitOptions } from "../index.js";
import { COMMIT_RULES } from "../internal.js";
import { type JsonFlag, wholeNumber } from "./command.js";

export interface CommitFlags extends JsonFlag, Omit<CommitOptions, "signal"> {
  message?: string;
}

function userData(text: string): unknown {
  try {
    const value = JSON.parse(text);
    if (COMMIT_RULES.userData.accepts(value)) return value;
  } catch {
    // The refusal below says what is wanted.
  }
  throw new InvalidArgumentError(`It must be ${COMMIT_RULES.userData.expected}.`);
}

function idempotencyKey(text: string): string {
  if (COMMIT_RULES.idempotencyKey.accepts(text)) return text;
  throw new InvalidArgumentError(`It must be ${COMMIT_RULES.idempotencyKey.expected}.`);
}

/** The flags of every command that commits a change. */
export function addCommitFlags(command: Command): Command {
  return command
    .optionsGroup("The commit:")
    .option("--message <text>", 'shown in the log, as the "message" of the user data')
    .option("--user-data <json>", "a JSON object to keep with the commit", userData)
    .option(
      "--idempotency-key <key>",
      "apply nothing if a commit with this key has been made",
      idempotencyKey,
    )
    .option(
      "--if-generation <n>",
      "fail unless the index is still at this generation",
      wholeNumber(1),
    )
    .optionsGroup("Options:");
}

export function commitOptions(flags: CommitFlags, signal: AbortSignal): CommitOptions {
  const { message, userData, idempotencyKey, ifGeneration } = flags;
  return {
    userData: message === undefined ? userData : { ...userData, message },
    idempotencyKey,
    ifGeneration,
    signal,
  };
}

/** What a commit did, in words. `change` says it for one that was applied. */
export function describeCommit(
  flags: CommitFlags,
  result: { generation: number; applied: boolean },
  change: string,
) {
  const repeated = !result.applied && flags.idempotencyKey !== undefined;
  return `${repeated ? "Nothing applied, since the key has been used" : change}: generation ${result.generation}`;
}

export function compressionOption(): Option {
  const help = "of stored documents; best is about as small as gzip (default: as the index has it)";
  return new Option("--compression <level>", help).choices(["fast", "best"]);
}
