// Decides how much of each long list a search reads together with the terms' entries. The term
// index tells the lengths of all parts before any is read.
//
// Leaving a part for later costs one or two more rounds, so nothing is left unless that can save
// more than a round costs. A small index therefore takes the same rounds as if it had no long
// lists.

import { thresholds } from "../../codec/thresholds.js";
import { BODY, KnownNorms, NORMS, POSITIONS, TermReader } from "../../segment/term-reader.js";
import type { SegmentTerms } from "../../segment/terms.js";
import type { Io } from "../../store/io.js";
import { PartialReads } from "./partial-reads.js";

/** What a search is going to ask of its matches. */
export interface Demand {
  /** Whether it needs every match, only their number, or neither. */
  readonly matches: "all" | "count" | "some";
  /** Whether it ranks by score. If not, it needs the scores of its hits at most. */
  readonly byScore: boolean;
  /** It reads the runs that it needs beside its sort values, so leaving them costs no round. */
  readonly byBlocks?: boolean;
}

/**
 * Where a clause stands in its query. A clause that is given a role may leave runs unread, so a
 * plan passes it on only if its own matches and scores never fall when those of the clause rise.
 */
export interface ClauseRole {
  readonly planner: ReadPlanner;
  /** Every match of the query matches the clause. */
  readonly required: boolean;
  /** Other conditions narrow down the documents in which the clause matters. */
  readonly narrowed: boolean;
  /** The clause stands under an odd number of exclusions. */
  readonly excluded: boolean;
  /** The clause only adds to scores. */
  readonly optional: boolean;
}

/** A term or a phrase, as its plan asks for it. */
export interface TermsRequest {
  readonly field: string;
  readonly keys: readonly Uint8Array[];
  readonly scoring: boolean;
  readonly role: ClauseRole | undefined;
  /** For each leaf, the field's terms if they have the large layout. */
  readonly leaves: readonly (SegmentTerms | undefined)[];
  readonly hasDeletions: boolean;
}

/** A request's terms in one leaf. A term that the leaf's index rules out has no reader. */
export interface LeafTerms {
  readonly readers: readonly (TermReader | undefined)[];
  norms?: Uint8Array;
}

interface Located extends TermsRequest {
  readonly found: readonly (LeafTerms | undefined)[];
}

/** One term of a request, in all leaves. */
interface Word {
  readonly request: Located;
  readonly readers: readonly (TermReader | undefined)[];
  readonly size: number;
  /** The parts that are left for later. */
  deferred: number;
}

/** A list of up to this share of a round's cost is read whole: probing it would save nothing. */
const CHEAP_SHARE = 1 / 5;

/** A list is completed only after this many uses, and only within this share of the cache. */
const MIN_USES = 3;
const CACHE_SHARE = 1 / 8;

export class ReadPlanner {
  /** The runs that were left unread, if any were. */
  partial: PartialReads | undefined;
  private waiting: Promise<Located>[] = [];
  private opening: Promise<void> | undefined;

  /** Without a demand, everything is read at once. */
  constructor(
    private readonly io: Io,
    private readonly demand?: Demand,
  ) {}

  /** The role of the whole query. */
  get root(): ClauseRole {
    return { planner: this, required: true, narrowed: false, excluded: false, optional: false };
  }

  /** Requests that are made in the same turn are planned together, and share their rounds. */
  async load(request: TermsRequest): Promise<readonly (LeafTerms | undefined)[]> {
    const locating = this.locate(request);
    this.waiting.push(locating);
    this.opening ??= Promise.resolve().then(async () => {
      const batch = this.waiting;
      this.waiting = [];
      this.opening = undefined;
      await this.open(await Promise.all(batch));
    });
    const [{ found }] = await Promise.all([locating, this.opening]);
    return found;
  }

  private async locate(request: TermsRequest): Promise<Located> {
    const inLeaf = async (terms: SegmentTerms): Promise<LeafTerms> => {
      const pages = await Promise.all(request.keys.map((key) => terms.locate(key, this.io)));
      return {
        readers: pages.map((page, t) => page && new TermReader(terms, request.keys[t], page)),
      };
    };
    const found = await Promise.all(request.leaves.map((terms) => terms && inLeaf(terms)));
    return { ...request, found };
  }

  private async open(requests: readonly Located[]): Promise<void> {
    const words = requests.flatMap((request) =>
      request.keys.map((_, t): Word => {
        const readers = request.found.map((leaf) => leaf?.readers[t]);
        return { request, readers, size: sum(readers, (reader) => reader.size), deferred: 0 };
      }),
    );
    const normSources = normSourcesOf(requests);
    const usedParts = ({ request }: Word, reader: TermReader) =>
      BODY | (request.keys.length > 1 ? POSITIONS : 0) | (normSources.has(reader) ? NORMS : 0);
    const missing = (word: Word, parts: number) =>
      sum(word.readers, (reader) => reader.missingBytes(parts & usedParts(word, reader)));
    if (this.demand) defer(words, this.demand, missing);

    const norms = new NormsChoice(words, normSources, this.io);
    const opens = words.flatMap((word) =>
      word.readers.map(async (reader, leafOrd) => {
        if (!reader) return;
        const { scoring, found, role } = word.request;
        const source = scoring ? norms.of(reader.terms) : undefined;
        const known = source instanceof KnownNorms ? source : undefined;
        const used = usedParts(word, reader) & (known ? -1 : ~NORMS);
        const [bytes] = await Promise.all([
          source instanceof KnownNorms ? source.bytes : source,
          reader.open(used, used & ~word.deferred, known, this.io),
        ]);
        (found[leafOrd] as LeafTerms).norms = bytes;
        if (!reader.isPartial) return;
        this.partial ??= new PartialReads();
        this.partial.add(leafOrd, { reader, norms: bytes, optional: role?.optional ?? false });
      }),
    );
    await Promise.all(opens);
  }
}

function sum<T>(items: readonly (T | undefined)[], sizeOf: (item: T) => number): number {
  return items.reduce((total, item) => total + (item ? sizeOf(item) : 0), 0);
}

function smallest<T extends { size: number }>(items: readonly (T | undefined)[]): T | undefined {
  return items.reduce(
    (best, item) => (item && !(best && best.size <= item.size) ? item : best),
    undefined,
  );
}

/**
 * The terms whose norms are needed. A document's norm comes with each of its terms, so it is enough
 * to have those of the rarest term that all matches have, or else of each clause's rarest term.
 */
function normSourcesOf(requests: readonly Located[]): Set<TermReader> {
  const sources = new Set<TermReader>();
  const scoring = requests.filter((request) => request.scoring);
  const required = scoring.filter(({ role }) => role?.required);
  for (const request of scoring) {
    const inField = required.filter(({ field }) => field === request.field);
    const covering = inField.length > 0 ? inField : [request];
    for (const leafOrd of request.found.keys()) {
      const readers = covering.flatMap(({ found }) => found[leafOrd]?.readers ?? []);
      // Without one of these terms, nothing in the leaf is scored.
      const reader = readers.includes(undefined) ? undefined : smallest(readers);
      if (reader?.terms.index.postingsHaveNorms && !reader.terms.cachedNorms) sources.add(reader);
    }
  }
  return sources;
}

/** Sets the parts of each word that are left for later. */
function defer(
  words: readonly Word[],
  demand: Demand,
  missing: (word: Word, parts: number) => number,
): void {
  const worthwhile = demand.byBlocks ? 4 * thresholds.requestBytes : thresholds.roundBytes;
  const cheap = CHEAP_SHARE * worthwhile;
  const positive = words.filter(({ request: { role } }) => role && !role.excluded);
  // Bounds alone tell little about where several terms meet, so the rarest is read whole.
  const required = positive.filter(({ request }) => request.role?.required);
  const lead = words.length > 1 && smallest(required.length > 0 ? required : positive);
  for (const word of words) {
    const { role, keys, hasDeletions } = word.request;
    if (!role) continue;
    const everywhere = !role.narrowed && !role.optional && keys.length === 1;
    const countedByDocFreq = demand.matches === "count" && role.required && !hasDeletions;
    const needed = demand.matches !== "some" && everywhere && !countedByDocFreq;
    if (!needed && word !== lead && missing(word, BODY) > cheap) {
      word.deferred = BODY | NORMS | POSITIONS;
      continue;
    }
    if (missing(word, POSITIONS) > cheap) word.deferred |= POSITIONS;
    if (missing(word, NORMS) > cheap && !(word === lead && demand.byScore)) word.deferred |= NORMS;
  }
  if (sum(words, (word) => missing(word, word.deferred)) <= worthwhile)
    for (const word of words) word.deferred = 0;
  for (const word of words)
    if (word.deferred && isWorthCompleting(word, missing(word, word.deferred))) word.deferred = 0;
}

/**
 * Searching a partial list is slower than searching a whole one, and may take more rounds. So a
 * list that a process keeps using is completed, once those uses have cost about what reading it
 * does.
 */
function isWorthCompleting({ readers }: Word, missingBytes: number): boolean {
  const long = readers.flatMap((reader) => reader?.long ?? []);
  if (long.length === 0) return false;
  const uses = long.reduce((most, page) => Math.max(most, page.uses), 0);
  const room = CACHE_SHARE * long[0].field.file.store.cache.capacity;
  return uses >= MIN_USES && missingBytes <= Math.min(room, uses * thresholds.roundBytes);
}

/**
 * Takes a field's norms from its terms, unless the field's own array is at hand or less to read.
 */
class NormsChoice {
  private readonly termBytes = new Map<SegmentTerms, number>();
  private readonly chosen = new Map<SegmentTerms, KnownNorms | ReturnType<SegmentTerms["norms"]>>();

  constructor(
    words: readonly Word[],
    sources: ReadonlySet<TermReader>,
    private readonly io: Io,
  ) {
    for (const { readers, deferred } of words) {
      for (const reader of deferred & NORMS ? [] : readers) {
        if (!reader || !sources.has(reader)) continue;
        const before = this.termBytes.get(reader.terms) ?? 0;
        this.termBytes.set(reader.terms, before + reader.missingBytes(NORMS));
      }
    }
  }

  of(terms: SegmentTerms): KnownNorms | ReturnType<SegmentTerms["norms"]> {
    if (!this.chosen.has(terms)) {
      const fromTerms =
        terms.index.postingsHaveNorms &&
        !terms.cachedNorms &&
        (this.termBytes.get(terms) ?? 0) < terms.source.maxDoc;
      this.chosen.set(terms, fromTerms ? KnownNorms.of(terms) : terms.norms(this.io));
    }
    return this.chosen.get(terms);
  }
}
