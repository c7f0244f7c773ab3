// The schema of `varve add` as users write it: read from --schema, and printed after inference.

import { readFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { Text } from "../ingest/encoding.js";
import { fileError } from "../ingest/inputs/input.js";
import { located } from "../ingest/records.js";
import { type Fields, normalizeSchema, withoutRevisions } from "../internal.js";
import { InvalidInputError, messageOf } from "../util/errors.js";
import { note } from "./output.js";

export async function readSchema(path: string): Promise<Fields> {
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError(path, error)));
  try {
    let text = "";
    for await (const chunk of new Text(Readable.from([bytes]), {
      notify: (message) => note(located(message, path)),
    }))
      text += chunk;
    return normalizeSchema(JSON.parse(text));
  } catch (error) {
    const problem =
      error instanceof SyntaxError ? `the schema is not JSON: ${error.message}` : messageOf(error);
    throw new InvalidInputError(located(problem, path));
  }
}

/** The fields without their default settings, as a user would write them for --schema. */
export function describeFields(fields: Fields): string {
  const short = Object.entries(fields).map(([name, field]) => {
    if (field.type === "vector") return [name, field];
    const defaults = new Map(Object.entries(normalizeSchema({ field: field.type }).field));
    const settings = Object.entries(withoutRevisions(field)).filter(
      ([key, value]) => JSON.stringify(defaults.get(key)) !== JSON.stringify(value),
    );
    return [
      name,
      settings.length > 0 ? { type: field.type, ...Object.fromEntries(settings) } : field.type,
    ];
  });
  return JSON.stringify(Object.fromEntries(short));
}
