import { withController } from "../util/abort.js";
import {
  DeniedError,
  InvalidInputError,
  messageOf,
  SnapshotExpiredError,
  UnavailableError,
} from "../util/errors.js";
import { abortable } from "../util/promises.js";
import type { Runtime } from "../util/runtime.js";
import type { PoolSettings } from "./options.js";
import type { ShareAnswer, ShareRequest } from "./protocol.js";
import type { Transport } from "./transport.js";
import { UnsendableError } from "./wire.js";

/** A share is tried on every worker, and at least this often: one URL may stand for many. */
const LEAST_ATTEMPTS = 4;
/** For this long after it has failed or been overtaken, a worker is asked last. */
const SUSPECT_MS = 10_000;
/** The pause before a worker that has just failed is asked again. It doubles each time. */
const RETRY_MS = 50;

interface Worker {
  readonly url: string;
  readonly send: Transport;
  suspectUntil: number;
}

/** Why one worker gave no answer. Another may still give one. */
class WorkerFailure extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

function parsed(text: string): (ShareAnswer & { error?: { message?: string } }) | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * Gets one share answered by some worker. A slot's own worker is asked first. If it fails, the
 * next is asked. If it is only slow, the next is asked as well, and the first answer counts.
 */
export class Pool {
  /** One name for each slot, which does not depend on the order of the URLs. */
  readonly slots: readonly string[];
  private readonly workers: readonly Worker[];

  constructor(
    readonly settings: PoolSettings,
    transports: readonly Transport[],
    private readonly runtime: Runtime,
  ) {
    const { urls, shares } = settings;
    this.workers = urls
      .map((url, i) => ({ url, send: transports[i], suspectUntil: 0 }))
      .sort((a, b) => (a.url < b.url ? -1 : 1));
    this.slots = Array.from(
      { length: shares },
      (_, slot) => `${this.workers[slot % urls.length].url} ${Math.floor(slot / urls.length)}`,
    );
  }

  /** Throws an `UnsendableError` if the request or its answer is too large for the workers. */
  ask(slot: number, request: ShareRequest, signal: AbortSignal | undefined): Promise<ShareAnswer> {
    return withController(signal, async (race) => {
      try {
        return await abortable(this.race(slot, request, race.signal), race.signal);
      } finally {
        race.abort();
      }
    });
  }

  private race(slot: number, request: ShareRequest, signal: AbortSignal): Promise<ShareAnswer> {
    const order = this.orderFor(slot);
    const attempts = Math.max(LEAST_ATTEMPTS, order.length);
    const body = JSON.stringify(request);
    const failures = new Map<Worker, WorkerFailure>();
    let [begun, failed] = [0, 0];
    let timer: ReturnType<typeof setTimeout> | undefined;
    signal.addEventListener("abort", () => clearTimeout(timer));

    return new Promise((resolve, reject) => {
      const beginAfter = (ms: number) => {
        clearTimeout(timer);
        if (begun < attempts && !signal.aborted) timer = setTimeout(begin, ms);
      };
      const begin = async () => {
        const attempt = begun++;
        const worker = order[attempt % order.length];
        // Each further copy waits twice as long, so that a pool that is merely busy gets few.
        beginAfter(Math.min(this.settings.hedgeMs * 2 ** (attempt - failed), 2 ** 30));
        try {
          // A load balancer that routes by this key sends a repeated share elsewhere.
          const key = attempt === 0 ? `${slot}` : `${slot}.${attempt}`;
          const answer = await this.send(worker, key, body, request.commit, signal);
          for (const overtaken of order.slice(0, attempt)) this.suspect(overtaken);
          worker.suspectUntil = 0;
          resolve(answer);
        } catch (error) {
          if (signal.aborted || !(error instanceof WorkerFailure)) return reject(error);
          this.suspect(worker);
          failures.set(worker, error);
          if (++failed === attempts) reject(noAnswer(failures));
          else beginAfter(begun < order.length ? 0 : RETRY_MS * 2 ** (begun - order.length));
        }
      };
      void begin();
    });
  }

  private suspect(worker: Worker): void {
    worker.suspectUntil = this.runtime.now() + SUSPECT_MS;
  }

  private orderFor(slot: number): Worker[] {
    const { workers } = this;
    const now = this.runtime.now();
    const isSuspect = (worker: Worker) => Number(worker.suspectUntil > now);
    return workers
      .map((_, i) => workers[(slot + i) % workers.length])
      .sort((a, b) => isSuspect(a) - isSuspect(b));
  }

  private async send(
    worker: Worker,
    key: string,
    body: string,
    commit: string,
    outer: AbortSignal,
  ): Promise<ShareAnswer> {
    const { token, timeoutMs } = this.settings;
    const headers = {
      "content-type": "application/json",
      "varve-share": key,
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const response = await withController(outer, async (own) => {
      const { signal } = own;
      const late = () => own.abort(new Error(`no answer within ${timeoutMs} ms`));
      const timer = setTimeout(late, timeoutMs);
      try {
        return await abortable(worker.send({ path: "/share", headers, body, signal }), signal);
      } catch (error) {
        // All that fetch says itself is "fetch failed".
        const cause = error instanceof TypeError ? error.cause : undefined;
        throw new WorkerFailure((cause !== undefined && messageOf(cause)) || messageOf(error));
      } finally {
        clearTimeout(timer);
      }
    });

    const { status } = response;
    const answer = parsed(response.body);
    if (status === 200 && answer?.commit === commit) return answer;
    const message = answer?.error?.message;
    if (status === 413) throw new UnsendableError();
    // The search itself is at fault, so every worker would say the same.
    if (status === 400 && message) throw new InvalidInputError(message);
    throw new WorkerFailure(`${status} ${message ?? "with no answer of a Varve worker"}`, status);
  }
}

function noAnswer(failures: ReadonlyMap<Worker, WorkerFailure>): Error {
  const statuses = Array.from(failures.values(), ({ status }) => status);
  const list = Array.from(failures, ([{ url }, { message }]) => `${url}: ${message}`).join("; ");
  if (statuses.every((status) => status === 401 || status === 403))
    return new DeniedError(
      `the workers refuse this coordinator. Give it their read token (${list})`,
    );
  if (statuses.includes(410))
    return new SnapshotExpiredError(`the commit has been garbage collected (${list})`);
  return new UnavailableError(
    `no worker could search a part of the index. Check that they run, and serve it (${list})`,
  );
}
