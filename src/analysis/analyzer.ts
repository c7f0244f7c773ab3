import type { Cut } from "./split.js";

/** One term of a text, and where it stands. */
export interface Token {
  term: string;
  /** Offsets into the text, in UTF-16 units as `String.prototype.slice` takes them. */
  start: number;
  end: number;
  /**
   * Counts tokens from 0, and never falls. By default it is one more than that of the token before.
   */
  position?: number;
  /** Kept in the postings of a field with `payloads: true`. */
  payload?: Uint8Array;
}

/**
 * Turns text into terms, for documents and queries alike. It must give the same terms for as long
 * as the index lives.
 */
export interface Analyzer {
  /**
   * Cuts text into tokens. The default follows Unicode's word boundaries, and gives lower case in
   * NFC.
   */
  tokenize?(text: string): Iterable<Token>;
  /**
   * Changes one term, or drops it by returning `undefined`; a dropped term keeps its position.
   * While indexing it is called once for each distinct term, so it may be slow but must be pure.
   */
  filter?(term: string): string | undefined;
  /**
   * Gives the text of a prefix, wildcard, fuzzy or range query the case and accents of the indexed
   * terms. It does not stem. The default is lower case in NFC with the default tokenizer, and no
   * change with one of your own.
   */
  normalize?(text: string): string;
  /** @internal Every analyzer that `loadAnalyzers` returns has these. */
  readonly traits?: AnalyzerTraits;
}

/** @internal What the engine knows of a field's analyzer beyond its three functions. */
export interface AnalyzerTraits {
  /** See revisions.ts. */
  readonly revision: number;
  /** The analyzers of earlier revisions, if the field holds their terms too. */
  readonly earlier: readonly Analyzer[];
  /** Two analyzers find the same words if this is the same. */
  readonly tokenizer: unknown;
  readonly splitWords: boolean;
  readonly splitKorean: boolean;
  /** The pieces and parts of a word as it stands in a text. See split.ts. */
  cutsOf(word: string): readonly Cut[];
  /** For a language: the endings that its stemmer most often removes, folded if the field is. */
  readonly endings?: readonly string[];
  /** For a field that folds accents after stemming or a stop list. See accents.ts. */
  readonly accents?: {
    twinOf(token: string): string | undefined;
    spellingsOf(token: string): readonly string[];
    mayBeStopWord(token: string): boolean;
  };
}
