// BullMQ and its Redis client are optional, and are loaded only by the commands that use a queue.

import type { Redis } from "ioredis";
import {
  hasCode,
  InvalidInputError,
  messageOf,
  UnavailableError,
  UnsupportedError,
} from "../../util/errors.js";

export const QUEUE_NAME = "varve";
const MAX_RECONNECT_MS = 5000;

/** What a job holds in Redis. */
export interface JobData {
  /** The release that made the job. Only a worker of the same release can run it. */
  readonly version: string;
  readonly task: string;
}

export interface Connection {
  readonly bullmq: typeof import("bullmq");
  readonly redis: Redis;
  /** The server's address without any password, for messages. */
  readonly address: string;
}

async function loadLibraries() {
  try {
    return await Promise.all([import("bullmq"), import("ioredis")]);
  } catch (error) {
    if (!hasCode(error, "ERR_MODULE_NOT_FOUND")) throw error;
    throw new UnsupportedError(
      "--queue needs the packages bullmq and ioredis beside Varve: npm install bullmq ioredis",
    );
  }
}

/** Fails at once if Redis cannot be reached. A connection that is lost later is made again. */
export async function connect(url: string): Promise<Connection> {
  if (!/^rediss?:\/\/[^/]/.test(url) || !URL.canParse(url))
    throw new InvalidInputError(
      "--queue must have the form redis://host:port, or rediss:// for TLS",
    );
  const [bullmq, { Redis }] = await loadLibraries();
  const address = new URL(url).host;
  let hasConnected = false;
  let failure: unknown;
  const redis = new Redis(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (attempt) => (hasConnected ? Math.min(100 * attempt, MAX_RECONNECT_MS) : null),
  }).on("error", (error) => {
    failure = error;
  });
  try {
    await redis.connect();
    await redis.ping();
  } catch (error) {
    redis.disconnect();
    throw new UnavailableError(`cannot use Redis at ${address}: ${messageOf(failure ?? error)}`);
  }
  hasConnected = true;
  return { bullmq, redis, address };
}
