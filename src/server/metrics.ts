import type { CommitResult, Index, IoStats } from "../index.js";
import { commitInfo, searchMemoryInUse } from "../internal.js";

export const METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

const BUCKET_SECONDS = [
  0.001,
  0.0025,
  0.005,
  0.01,
  0.025,
  0.05,
  0.1,
  0.25,
  0.5,
  1,
  2.5,
  5,
  10,
  30,
  60,
  Infinity,
];

interface RouteCounts {
  readonly byStatus: Map<number, number>;
  /** How many requests took no longer than each bound. */
  readonly buckets: number[];
  seconds: number;
}

type Sample = readonly [suffix: string, value: number];

function family(
  name: string,
  type: string,
  help: string,
  samples: readonly Sample[] | number | undefined,
): string {
  if (samples === undefined) return "";
  const all: readonly Sample[] = typeof samples === "number" ? [["", samples]] : samples;
  const lines = all.map(([suffix, value]) => `varve_${name}${suffix} ${value}\n`);
  return `# HELP varve_${name} ${help}\n# TYPE varve_${name} ${type}\n${lines.join("")}`;
}

/**
 * Labels are the names of routes and statuses, never a client's text, so their number is bounded.
 */
export class Metrics {
  private readonly routes = new Map<string, RouteCounts>();
  private readonly counted = new WeakSet<IoStats>();
  private storeRequests = 0;
  private storeBytes = 0;
  private commits = 0;

  private readonly backgroundFailures = new Map([
    ["gc", 0],
    ["lease", 0],
    ["merge", 0],
  ]);

  constructor(
    private readonly state: () => {
      inFlight: number;
      index: Index | undefined;
      indexes: { size: number; openBytes: number; cache: { byteLength: number } } | undefined;
    },
  ) {}

  countBackgroundFailure(job: string): void {
    this.backgroundFailures.set(job, (this.backgroundFailures.get(job) ?? 0) + 1);
  }

  countRequest(route: string, status: number, seconds: number): void {
    const counts = this.routes.get(route) ?? {
      byStatus: new Map(),
      buckets: BUCKET_SECONDS.map(() => 0),
      seconds: 0,
    };
    this.routes.set(route, counts);
    counts.byStatus.set(status, (counts.byStatus.get(status) ?? 0) + 1);
    counts.seconds += seconds;
    for (let i = BUCKET_SECONDS.length - 1; i >= 0 && seconds <= BUCKET_SECONDS[i]; i--)
      counts.buckets[i]++;
  }

  countStore({ requests, bytes }: IoStats): void {
    this.storeRequests += requests;
    this.storeBytes += bytes;
  }

  /** Writes that shared a commit have the same `stats`, and count once. */
  countCommit({ applied, stats }: CommitResult): void {
    if (this.counted.has(stats)) return;
    this.counted.add(stats);
    this.countStore(stats);
    if (applied) this.commits++;
  }

  /** In Prometheus's text format. It asks the store nothing. */
  render(): string {
    const { inFlight, index, indexes } = this.state();
    const failures = [...this.backgroundFailures].map(
      ([job, count]): Sample => [`{job="${job}"}`, count],
    );
    const manifestLog = index?.readers.manifestLog;
    const commit = manifestLog && commitInfo(manifestLog.latest, manifestLog.latest);
    const routes = [...this.routes];
    const requests = routes.flatMap(([route, { byStatus }]) =>
      [...byStatus].map(
        ([status, count]): Sample => [`{route="${route}",status="${status}"}`, count],
      ),
    );
    const durations = routes.flatMap(([route, { buckets, seconds }]): Sample[] => [
      ...BUCKET_SECONDS.map(
        (bound, i): Sample => [
          `_bucket{route="${route}",le="${bound === Infinity ? "+Inf" : bound}"}`,
          buckets[i],
        ],
      ),
      [`_sum{route="${route}"}`, seconds],
      [`_count{route="${route}"}`, buckets[buckets.length - 1]],
    ]);
    const resident = globalThis.process?.memoryUsage?.rss?.();
    return [
      family("http_requests_total", "counter", "Requests that were answered.", requests),
      family("http_request_duration_seconds", "histogram", "The time to an answer.", durations),
      family("http_requests_in_flight", "gauge", "Reads and writes under way.", inFlight),
      family(
        "store_requests_total",
        "counter",
        "Requests to the store, by reads and commits.",
        this.storeRequests,
      ),
      family("store_bytes_total", "counter", "Bytes that those requests moved.", this.storeBytes),
      family("commits_total", "counter", "Commits made for writes.", this.commits),
      family(
        "background_failures_total",
        "counter",
        "Failures of work that no request waited for.",
        failures,
      ),
      family("open_indexes", "gauge", "Indexes that are open.", indexes?.size),
      family("generation", "gauge", "The newest generation seen.", commit?.generation),
      family("documents", "gauge", "Its documents.", commit?.documents),
      family("segments", "gauge", "Its segments.", manifestLog?.latest.segments.length),
      family(
        "cache_bytes",
        "gauge",
        "What the cache in memory holds.",
        indexes
          ? indexes.cache.byteLength + indexes.openBytes
          : manifestLog?.store.cache.byteLength,
      ),
      family("search_memory_bytes", "gauge", "What running searches hold.", searchMemoryInUse()),
      family("resident_memory_bytes", "gauge", "The memory of the process.", resident),
    ].join("");
  }
}
