import type { CommitRef, Index } from "../index.js";
import {
  COMMIT_REF_TEXT,
  type CommitReader,
  coordinators,
  type Io,
  type Manifest,
  parseCommitRef,
  type Reader,
  Searchable,
  type SearchWays,
  type TokenLimits,
} from "../internal.js";
import { quote } from "../util/errors.js";
import type { Call } from "./call.js";
import { badRequest, HttpError } from "./errors.js";
import { hideUnfit, limitsOf, refuseLimited, visiblePart } from "./limited.js";
import type { CommitChoice } from "./schemas.js";

/**
 * The index as one request reads it: at the commit that the request names, and as far as its token
 * can see. It remembers the commit that answered. It holds nothing that could be closed under the
 * request: a commit's reader lives for as long as a read has it.
 */
export class View extends Searchable {
  private generation: number | undefined;
  private readonly ios: Io[] = [];

  private constructor(
    readonly index: Index,
    private at: CommitRef | undefined,
    private readonly minGeneration: number | undefined,
    private readonly limits: TokenLimits | undefined,
  ) {
    super();
  }

  /** Answers with what `read` gives, and says which generation that came from. */
  static async answer(
    call: Call,
    choice: CommitChoice,
    read: (view: View) => Promise<unknown>,
  ): Promise<Response> {
    const { grant } = call.arrival;
    const at = typeof choice.at === "string" ? parseCommitRef(choice.at) : choice.at;
    if (choice.at !== undefined) {
      // An earlier commit has what has since been deleted, or changed so as to be hidden.
      if (grant) refuseLimited(quote("at"));
      if (at === undefined)
        throw badRequest(`"at" must be ${COMMIT_REF_TEXT}, not ${quote(choice.at)}`);
      if (choice.minGeneration) throw badRequest('give "at" or "minGeneration", not both');
    }
    const view = new View(await call.arrival.index(), at, choice.minGeneration, limitsOf(grant));
    try {
      return await call.answer(await read(view).catch(hideUnfit), view.generation);
    } finally {
      for (const io of view.ios) call.service.metrics.countStore(io.stats);
    }
  }

  begin(options: { signal?: AbortSignal; trace?: boolean } | undefined): Io {
    const io = this.index.begin(options);
    this.ios.push(io);
    return io;
  }

  async withReader<T>(
    io: Io,
    read: (reader: Reader) => Promise<T>,
    generation?: number,
  ): Promise<T> {
    const answer = await this.read(io, generation ?? this.at, async (reader) =>
      read(await this.visible(reader, io)),
    );
    return answer.result;
  }

  /** Workers are told the token's limits, and apply them to their own shares. */
  override async withWorkers<T>(io: Io, ways: SearchWays<T>, generation?: number): Promise<T> {
    const answer = await this.read(io, generation ?? this.at, async (reader) => {
      const coordinator = coordinators.get(reader);
      const found =
        coordinator && (await ways.spread(coordinator, { reader, limits: this.limits }));
      return found ?? ways.local(await this.visible(reader, io));
    });
    return answer.result;
  }

  /** The manifest of the commit that the request names. Opens no segment. */
  async manifest(io: Io): Promise<Manifest> {
    return (await this.read(io, this.at, async () => {})).manifest;
  }

  /** Runs `reads` so that all of them see one commit, but for those that have a cursor. */
  async pinned<T>(io: Io, reads: () => Promise<T>): Promise<T> {
    const { generation } = (await this.manifest(io)).commit;
    this.at = generation;
    const result = await reads();
    this.generation = generation;
    return result;
  }

  private visible(reader: CommitReader, io: Io): Reader | Promise<Reader> {
    return this.limits ? visiblePart(this.index, reader, this.limits, io) : reader;
  }

  private async read<T>(
    io: Io,
    at: CommitRef | undefined,
    read: (reader: CommitReader) => Promise<T>,
  ) {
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
