import { Option } from "commander";
import manifest from "../../package.json" with { type: "json" };
import type { JobQueue } from "../distributed/queue/job-queue.js";
import { note } from "./output.js";

export const VERSION = manifest.version;

export function queueOption(description: string): Option {
  return new Option("--queue <url>", description);
}

/**
 * Runs `use` with the queue at `url` for the index at `location`, or with none if there is no URL.
 */
export async function withQueue<T>(
  url: string | undefined,
  location: string,
  use: (queue: JobQueue | undefined) => Promise<T>,
): Promise<T> {
  if (url === undefined) return use(undefined);
  const { JobQueue } = await import("../distributed/queue/job-queue.js");
  const queue = await JobQueue.open(url, location, VERSION, (message) => note(`note: ${message}`));
  return use(queue).finally(() => queue.close());
}
