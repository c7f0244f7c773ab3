import { DURATION, type Duration, LONGEST_TIMER_MS, parseDuration } from "../util/duration.js";
import { InvalidInputError } from "../util/errors.js";
import { checkOptions, is, type Rules, rule } from "../util/options.js";

/** The workers that search an index, and how to treat them. */
export interface WorkerOptions {
  /**
   * Servers of this index, such as `http://10.0.0.7:7700`, or one load balancer in front of them,
   * or a function such as `lambda://books-search?region=eu-north-1`.
   */
  urls: readonly (string | URL)[];
  /** The workers' read token. */
  token?: string;
  /**
   * Into how many shares a search is cut, at most. The default is one for each URL, or 8 if there
   * is only one URL.
   */
  shares?: number;
  /** After this long without an answer, a share goes to another worker too. The default is 2 s. */
  hedgeAfter?: Duration;
  /** How long one request to a worker may take. The default is 30 seconds. */
  timeout?: Duration;
}

export interface PoolSettings {
  readonly urls: readonly string[];
  readonly token: string | undefined;
  readonly shares: number;
  readonly hedgeMs: number;
  readonly timeoutMs: number;
}

const SHARES_BEHIND_ONE_URL = 8;
const MAX_SHARES = 1024;

const POSITIVE_DURATION = rule(
  'milliseconds above 0, or such as "2s"',
  (value) => DURATION.accepts(value) && parseDuration(value as Duration) > 0,
);

const RULES: Rules<WorkerOptions> = {
  // A failed rule quotes its value, which must not happen to a secret.
  urls: is.checkedLater,
  token: is.checkedLater,
  shares: is.integer(1, MAX_SHARES),
  hedgeAfter: POSITIVE_DURATION,
  timeout: POSITIVE_DURATION,
};

export function settingsOf(given: WorkerOptions | WorkerOptions["urls"]): PoolSettings {
  const options = (Array.isArray(given) ? { urls: given } : given) as WorkerOptions;
  checkOptions("workers", options, RULES);
  const { token, hedgeAfter = "2s", timeout = "30s" } = options;
  const isUrl = (url: unknown) => typeof url === "string" || url instanceof URL;
  if (!Array.isArray(options.urls) || options.urls.length === 0 || !options.urls.every(isUrl))
    throw new InvalidInputError('workers: give one or more URLs, such as "http://10.0.0.7:7700"');
  if (token !== undefined && !(typeof token === "string" && /^[!-~]+$/.test(token)))
    throw new InvalidInputError("workers: the token must be ASCII characters, without spaces");
  const urls = [...new Set(options.urls.map((url) => String(url).replace(/(?<!\/)\/$/, "")))];
  const ms = (duration: Duration) => Math.min(LONGEST_TIMER_MS, parseDuration(duration));
  return {
    urls,
    token,
    shares: options.shares ?? (urls.length > 1 ? urls.length : SHARES_BEHIND_ONE_URL),
    hedgeMs: ms(hedgeAfter),
    timeoutMs: ms(timeout),
  };
}
