import type * as z from "zod";
import { quote } from "../util/errors.js";
import { badRequest } from "./errors.js";

type Issue = z.core.$ZodIssue;

/**
 * Puts a schema's complaint into words. For a union, it reports on the alternative whose type the
 * value has.
 */
function describe(issue: Issue, within: readonly PropertyKey[]): string {
  const path = [...within, ...issue.path];
  const name = path.length === 0 ? "the request" : quote(path.join("."));
  if (issue.code === "unrecognized_keys")
    return `${name} has an unknown option ${quote(issue.keys[0])}`;
  if (issue.code !== "invalid_union")
    return `${name}: ${issue.message.replace(/^Invalid \w+: /, "")}`;
  const firsts = issue.errors.map(([first]) => first);
  const fitting = firsts.find(
    (first) => first.path.length > 0 || !/^invalid_(type|value|union)$/.test(first.code),
  );
  if (fitting) return describe(fitting, path);
  return `${name}: expected ${firsts.flatMap(expectedBy).join(" or ")}`;
}

function expectedBy(issue: Issue): string[] {
  if (issue.code === "invalid_union") return issue.errors.flatMap(([first]) => expectedBy(first));
  if (issue.code === "invalid_value") return issue.values.map(quote);
  return issue.code === "invalid_type" ? [issue.expected.replace("record", "object")] : [];
}

/** Returns the value itself: a parsed copy would lack a member that is named `__proto__`. */
export function validate<T>(schema: z.ZodType<T>, value: unknown): T {
  const { error } = schema.safeParse(value);
  if (error) throw badRequest(describe(error.issues[0], []));
  return value as T;
}

/**
 * The values that a parameter's text could mean, likeliest first. Quotes are kept, since they mark
 * a phrase.
 */
function readingsOf(texts: readonly string[]): unknown[] {
  const list = texts.flatMap((text) => text.split(","));
  if (texts.length > 1) return [list];
  const [text] = texts;
  if (text === "") return [text, true];
  if (!/^([-\d[{]|true$|false$)/.test(text)) return [list, text];
  try {
    return [JSON.parse(text), list, text];
  } catch {
    return [list, text];
  }
}

/** Reads a query string as the object that `schema` describes. */
export function readParameters<Schema extends z.ZodObject>(
  schema: Schema,
  query: URLSearchParams,
): z.output<Schema> {
  const entries = [...new Set(query.keys())].map((name) => {
    if (!Object.hasOwn(schema.shape, name)) {
      const known = Object.keys(schema.shape).join(", ") || "none";
      throw badRequest(`unknown parameter ${quote(name)}; known: ${known}`);
    }
    const texts = query.getAll(name);
    const readings = readingsOf(texts);
    const fitting = readings.find((reading) => schema.shape[name].safeParse(reading).success);
    if (fitting === undefined && texts.length > 1)
      throw badRequest(`${quote(name)} may be given only once`);
    return [name, fitting ?? (readings.length === 2 ? texts[0] : readings[0])];
  });
  return validate(schema, Object.fromEntries(entries)) as z.output<Schema>;
}
