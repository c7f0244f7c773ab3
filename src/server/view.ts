import type { CommitRef, Index } from "../index.js";
import {
  COMMIT_REF_TEXT,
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

  async withReader<T>(
    io: Io,
    read: (reader: Reader) => Promise<T>,
    generation?: number,
  ): Promise<T> {
    return (await this.read(io, read, generation ?? this.at)).result;
  }

  /** The manifest of the commit that the request names. Opens no segment. */
  async manifest(io: Io): Promise<Manifest> {
    return (await this.read(io, async () => {}, this.at)).manifest;
  }

  private async read<T>(io: Io, read: (reader: Reader) => Promise<T>, at: CommitRef | undefined) {
    const { readers } = this.index;
    const { minGeneration } = this;
    if (at === undefined && minGeneration && !(await readers.reach(minGeneration, io))) {
      const message = `the index has not reached generation ${minGeneration}`;
      throw new HttpError(503, "unavailable", message);
    }
    // A read may be run on two commits at once, so the manifest travels with its result.
    const answer = await readers.read(at, io, async (reader) => ({
      result: await read(reader),
      manifest: reader.manifest,
    }));
    this.generation = answer.manifest.commit.generation;
    return answer;
  }
}
