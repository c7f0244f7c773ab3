import type { CommitRef, Index } from "../index.js";
import {
  COMMIT_REF_TEXT,
  type CommitReader,
  type Io,
  type Manifest,
  parseCommitRef,
  type Reader,
  Searchable,
} from "../internal.js";
import { quote } from "../util/errors.js";
import type { Call } from "./call.js";
import { badRequest, HttpError } from "./errors.js";
import type { CommitChoice } from "./schemas.js";

type Read<T> = (reader: Reader) => Promise<T>;

/**
 * The index as one request reads it, which remembers the commit that answered. It holds nothing
 * that could be closed under the request: a commit's reader lives for as long as a read has it.
 */
export class View extends Searchable {
  private generation: number | undefined;
  private io: Io | undefined;

  private constructor(
    readonly index: Index,
    private readonly at: CommitRef | undefined,
    private readonly minGeneration: number | undefined,
  ) {
    super();
  }

  /** Answers with what `read` gives, and says which generation that came from. */
  static async answer(
    call: Call,
    choice: CommitChoice,
    read: (view: View) => Promise<unknown>,
  ): Promise<Response> {
    const at = typeof choice.at === "string" ? parseCommitRef(choice.at) : choice.at;
    if (choice.at !== undefined) {
      if (at === undefined)
        throw badRequest(`"at" must be ${COMMIT_REF_TEXT}, not ${quote(choice.at)}`);
      if (choice.minGeneration) throw badRequest('give "at" or "minGeneration", not both');
    }
    const view = new View(await call.service.index(), at, choice.minGeneration);
    try {
      return await call.answer(await read(view), view.generation);
    } finally {
      if (view.io) call.service.metrics.countStore(view.io.stats);
    }
  }

  begin(options: { signal?: AbortSignal; trace?: boolean } | undefined): Io {
    this.io = this.index.begin(options);
    return this.io;
  }

  async withReader<T>(io: Io, read: Read<T>): Promise<T> {
    const { index, at, minGeneration } = this;
    if (typeof at === "number") return this.withCommit(at, io, read);
    if (at !== undefined) {
      return this.noting(read, async (noted) =>
        noted(await index.core.readerOf(await index.core.find(at, io))),
      );
    }
    if (minGeneration && !(await index.core.reach(minGeneration, io))) {
      throw new HttpError(
        503,
        "unavailable",
        `the index has not reached generation ${minGeneration}`,
      );
    }
    return this.noting(read, (noted) => index.withReader(io, noted));
  }

  override withCommit<T>(generation: number, io: Io, read: Read<T>): Promise<T> {
    return this.noting(read, (noted) => this.index.withCommit(generation, io, noted));
  }

  /** Opens no segment. */
  async manifest(io: Io): Promise<Manifest> {
    const manifest =
      this.at === undefined
        ? await this.withReader(io, async (reader) => (reader as CommitReader).manifest)
        : await this.index.core.find(this.at, io);
    this.generation = manifest.commit.generation;
    return manifest;
  }

  /** A read may be run on two commits at once, so the generation travels with its result. */
  private async noting<T>(
    read: Read<T>,
    run: (noted: Read<[T, Reader]>) => Promise<[T, Reader]>,
  ): Promise<T> {
    const [result, reader] = await run(async (reader) => [await read(reader), reader]);
    this.generation = (reader as CommitReader).manifest.commit.generation;
    return result;
  }
}
