import type { Directory, Index } from "../index.js";
import { Cache, Io } from "../internal.js";
import { InvalidInputError } from "../util/errors.js";
import { Opener } from "./opener.js";
import type { HandlerOptions } from "./options.js";
import { GENERATION_HEADER } from "./responses.js";

/** The part of a Worker's `ExecutionContext` that is used. */
export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void;
}

/** A Worker has 128 MB in all, so these take the place of the usual defaults. */
const WORKER_CACHE_MB = 32;
const WORKER_WRITER_MB = 16;
const MAX_IDLE = 8;

/** An open index, or one that is yet to be opened, with its view of the shared cache. */
interface Loan {
  readonly opener: Opener;
  readonly cache: Cache;
}

export function isWorkerd(): boolean {
  const { navigator } = globalThis as { navigator?: { userAgent?: string } };
  return navigator?.userAgent === "Cloudflare-Workers";
}

/**
 * Lends each request to a Worker an open index of its own.
 *
 * In workerd, I/O belongs to the request that began it. No other request may touch it, and it is
 * cancelled when that request ends. An `Index` shares I/O between its callers all the time: a
 * commit, a refresh, a read into the cache. So here an index serves one request at a time, until
 * that request's background work has ended too. All of them share what has been cached.
 */
export class IndexPool {
  private readonly idle: Loan[] = [];
  private readonly loans = new WeakMap<Request, Loan>();
  private readonly cache: Cache;
  private readonly options: HandlerOptions["open"];
  /** The newest generation in any answer. Later requests must not see an older one. */
  private generation = 0;

  constructor(
    private readonly directory: Directory,
    options: HandlerOptions["open"],
  ) {
    this.cache = new Cache((options?.cacheMb ?? WORKER_CACHE_MB) * 2 ** 20);
    this.options = { ...options, writer: { ramBudgetMb: WORKER_WRITER_MB, ...options?.writer } };
  }

  /** The index that was last in use, for its location and its figures. It must do no I/O. */
  latest: Index | undefined;

  async indexFor(request: Request): Promise<Index> {
    const loan = this.loans.get(request) ?? this.idle.pop() ?? this.newLoan();
    this.loans.set(request, loan);
    const index = await loan.opener.get();
    this.latest = index;
    // An index that was dropped and made again never gets there.
    if (!(await index.readers.reach(this.generation, new Io()))) this.generation = 0;
    return index;
  }

  /** Runs a request, and its background work after it. Without a context, the answer waits. */
  async run(
    request: Request,
    handler: (request: Request) => Promise<Response>,
    context: WorkerContext | undefined,
  ): Promise<Response> {
    const answering = handler(request).then((response) => {
      const generation = Number(response.headers.get(GENERATION_HEADER));
      this.generation = Math.max(this.generation, generation);
      return response;
    });
    // This also keeps a commit going when its client disconnects.
    const ended = answering.then(({ status }) => this.takeBack(request, status));
    if (typeof context?.waitUntil === "function") context.waitUntil(ended);
    else await ended;
    return answering;
  }

  private newLoan(): Loan {
    const cache = this.cache.view();
    return { cache, opener: new Opener(this.directory, this.options, cache) };
  }

  private async takeBack(request: Request, status: number): Promise<void> {
    const loan = this.loans.get(request);
    if (!loan) return;
    await loan.opener.index?.writers.background.settled();
    // Reads that nobody waited for end with this request, and would never answer another.
    loan.cache.forgetLoads();
    // After a timeout or a failure the index may still be at work, so it is not used again.
    if (status < 499 && this.idle.length < MAX_IDLE) this.idle.push(loan);
  }
}

/**
 * Makes the default export of a Cloudflare Worker. `create` is called once, by the first request,
 * since a Worker gets its bindings only then.
 *
 * @example
 * export default toWorker((env: Env) => createHandler(new R2Directory(env.BUCKET, "books")));
 */
export function toWorker<Env>(create: (env: Env) => (request: Request) => Promise<Response>): {
  fetch(request: Request, env: Env, context: WorkerContext): Promise<Response>;
} {
  if (typeof create !== "function")
    throw new InvalidInputError("toWorker: give a function such as (env) => createHandler(…)");
  let handler:
    | ((request: Request, env: Env, context: WorkerContext) => Promise<Response>)
    | undefined;
  return {
    fetch(request, env, context) {
      handler ??= create(env);
      return handler(request, env, context);
    },
  };
}
