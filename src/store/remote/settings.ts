import { DURATION, type Duration, parseDuration } from "../../util/duration.js";
import { InvalidInputError, quote } from "../../util/errors.js";
import { checkOptions, is, type Rule, type Rules, rule } from "../../util/options.js";
import { isName } from "../names.js";

/** How an adapter paces its requests to an object store. */
export interface RequestOptions {
  /** The most requests under way at once, hedged reads aside. The default is 64. */
  concurrency?: number;
  /**
   * How long a request may go without progress. The default is 10 s. An upload gets as much again
   * for each MiB that may still lie in socket buffers.
   */
  timeout?: Duration;
  /** How often a request is tried before its call fails. The default is 6. */
  attempts?: number;
  /**
   * How long a small read may take before a second request races it. By default this follows recent
   * reads. `"forever"` turns hedging off.
   */
  hedgeAfter?: Duration;
  /** The size of the parts in which large files are sent. The default is 8. */
  partMb?: number;
}

export const REQUEST_RULES: Rules<RequestOptions> = {
  concurrency: is.integer(1),
  timeout: rule(
    `${DURATION.expected}, above 0`,
    (value) => DURATION.accepts(value) && parseDuration(value as Duration) > 0,
  ),
  attempts: is.integer(1),
  hedgeAfter: DURATION,
  partMb: is.integer(5, 1024),
};

/** The form of one adapter's locations. */
export interface Scheme<T> {
  readonly name: string;
  /** What the store calls the part after `://`. */
  readonly bucket: string;
  /** Matches the name of a bucket. It has no capturing groups. */
  readonly bucketPattern: RegExp;
  readonly adapter: string;
  readonly rules: Rules<T>;
  /** The options that a location may set, beside the `RequestOptions`. No secret is among them. */
  readonly parameters: readonly (keyof T & string)[];
}

export interface RemoteLocation {
  readonly bucket: string;
  /** Empty, or ending in a slash, so that `books` never reaches into `books-2`. */
  readonly prefix: string;
  /** The location without its parameters. */
  readonly location: string;
}

/**
 * Parses a location, and merges its parameters with `options`, which win. Error messages quote no
 * values, since a misplaced one might be a secret.
 */
export function parseLocation<T extends RequestOptions>(
  scheme: Scheme<T>,
  location: string | URL,
  options: T,
): { remote: RemoteLocation; settings: T } {
  const rules = scheme.rules as Record<string, Rule>;
  checkOptions(scheme.adapter, options, rules);
  const form = `${scheme.name}://${scheme.bucket}/prefix`;
  const pattern = `^(\\w+)://(${scheme.bucketPattern.source})(?:/([^?]*))?(?:\\?(.*))?$`;
  const parts = new RegExp(pattern, "s").exec(String(location));
  if (parts?.[1].toLowerCase() !== scheme.name) {
    // A shell turns az://$web/site into az:///site.
    const hint = /^\w+:\/\/(\/|$)/.test(String(location))
      ? ". In a shell, put single quotes around a location with a $"
      : "";
    throw new InvalidInputError(
      `the location must have the form ${form}, with no credentials in it${hint}`,
    );
  }
  const [, , bucket, path = "", query = ""] = parts;
  const folder = unescaped(path).replace(/\/$/, "");
  if (folder !== "" && !isName(folder)) {
    throw new InvalidInputError(
      `${quote(folder)} cannot be the prefix in ${form}: no part may be empty, "." or ".."`,
    );
  }
  const remote = {
    bucket,
    prefix: folder && `${folder}/`,
    location: `${scheme.name}://${bucket}${folder && `/${folder}`}`,
  };

  const allowed = [...scheme.parameters, ...Object.keys(REQUEST_RULES)];
  const settings: Record<string, unknown> = {};
  for (const [key, text] of new URLSearchParams(query)) {
    if (!allowed.includes(key)) {
      throw new InvalidInputError(
        `${remote.location}: unknown parameter ${quote(key)}; known: ${allowed.join(", ")}`,
      );
    }
    if (text === "") continue;
    settings[key] = readings(text).find((value) => rules[key].accepts(value));
    if (settings[key] === undefined) {
      throw new InvalidInputError(
        `${remote.location}: the parameter ${quote(key)} must be ${rules[key].expected}`,
      );
    }
  }
  for (const [key, value] of Object.entries(options)) settings[key] = value ?? settings[key];
  return { remote, settings: settings as T };
}

function readings(text: string): unknown[] {
  return [text, Number(text), ...(text === "true" || text === "false" ? [text === "true"] : [])];
}

function unescaped(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** Refuses an endpoint without quoting it, since a wrong one is often a signed URL. */
export function checkEndpoint(location: string, endpoint: string | undefined): void {
  if (endpoint === undefined || (/^https?:\/\/[^@?#]+$/i.test(endpoint) && URL.canParse(endpoint)))
    return;
  throw new InvalidInputError(
    `${location}: the endpoint must be an http:// or https:// URL without credentials or a query`,
  );
}

/** Refuses settings that a ready-made client would silently override. */
export function checkClientAlone<T>(
  location: string,
  settings: T,
  keys: readonly (keyof T & string)[],
): void {
  const extra = keys.find((key) => settings[key] !== undefined);
  if (extra)
    throw new InvalidInputError(
      `${location}: ${quote(extra)} cannot be given beside a ready-made "client"`,
    );
}
