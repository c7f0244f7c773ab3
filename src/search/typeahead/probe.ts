import { normalizePattern, wordsOf } from "../../analysis/analyze.js";
import { ALONE, type Entry, type Question, sumOf } from "../peers.js";
import type { PlacedTerm } from "../plans/plan.js";
import type { Target } from "../query/context.js";
import { editDistance } from "../query/patterns/edits.js";
import { prefixesOf, stemPatterns, stemsOfCompletions } from "../query/patterns/stems.js";
import { keyOf } from "../query/phrases.js";
import type { Lookout } from "./lexicon-scan.js";
import { LoosePattern, looseKey } from "./loose.js";
import { COSTS, LIKENESS, type Reading, type WordRange } from "./reading.js";

/**
 * Of the terms that are typos away from a word, only this many are read: the nearest and commonest.
 */
const MAX_TYPO_TERMS = 1000;

/** A reading, with what the lexicons said of it if they were asked. */
export interface FoundReading extends Reading {
  docFreq: number;
  /** Set for a word as it was typed, or a form of it, which is known without a lexicon. */
  isTyped: boolean;
  /** The leaves that have the term. Without it, every leaf must be asked. */
  leafOrds?: number[];
}

export interface ProbeSettings {
  readonly target: Target;
  readonly words: WordRange;
  /** One typed word, or several without their spaces. */
  readonly text: string;
  /** Multiplies the likeness of every reading. */
  readonly likeness: number;
  readonly completionCost: number;
}

const isTypo = ({ cost }: Reading) => cost >= COSTS.typo;

/** Collects the readings of one typed word, or of a few that are joined, in one field. */
export class Probe {
  /** The text as the field's tokenizer gives it. */
  readonly token: string;
  readonly key: string;
  /** Whether a lexicon has the text as a term, or as the beginning of one. */
  isKnown = false;
  private readonly found = new Map<string, FoundReading>();
  private readonly fresh: FoundReading[] = [];
  /** The typos among `fresh` that are to be read, if there are too many to read all. */
  private chosenTypos: ReadonlySet<string> | undefined;

  constructor(readonly settings: ProbeSettings) {
    const { text, target } = settings;
    const words = target.analyzer ? wordsOf(target.analyzer, text) : [];
    this.token = words.length === 1 ? words[0].term : text;
    this.key = looseKey(this.token);
  }

  /** Adds a reading, or improves the one that has the same terms. */
  add(terms: readonly PlacedTerm[], cost: number, share: number, isTyped = true): FoundReading {
    const { target, words } = this.settings;
    const likeness = share * this.settings.likeness;
    const key = terms.length === 1 ? terms[0].term : `\0${keyOf(terms)}`;
    let reading = this.found.get(key);
    if (!reading) {
      const { name: field, weight } = target;
      reading = {
        words,
        field,
        weight,
        terms,
        cost,
        likeness,
        docFreq: 0,
        isTyped,
        leafOrds: undefined,
      };
      this.found.set(key, reading);
      this.fresh.push(reading);
    } else if (cost < reading.cost || (cost === reading.cost && likeness > reading.likeness)) {
      reading.cost = cost;
      reading.likeness = likeness;
    }
    reading.isTyped ||= isTyped;
    return reading;
  }

  /**
   * What to scan the lexicon for: the terms within `maxEdits` of the text, or of its completions.
   */
  lookouts(maxEdits: number, asPrefix: boolean): Lookout[] {
    const { analyzer } = this.settings.target;
    if (this.key === "") return [];
    const spellings = analyzer ? prefixesOf(analyzer, this.token) : [];
    const keys = new Set([this.key, ...spellings.map(looseKey).filter((key) => key !== "")]);
    // Only the standard tokenizer is known to give terms in lower case.
    const ranged = maxEdits === 0 && analyzer !== undefined && !analyzer.tokenize;
    const lookouts: Lookout[] = Array.from(keys, (key) => ({
      pattern: new LoosePattern(key, { maxEdits, asPrefix }),
      initial: ranged && /^[a-z\d]/.test(key) ? key[0] : undefined,
      found: (term, edits, docFreq, leafOrd) => {
        const termKey = looseKey(term);
        const isWhole =
          !asPrefix ||
          (edits === 0 ? termKey === key : editDistance(key, termKey, edits, false) <= edits);
        this.addTerm(term, edits, isWhole, docFreq, leafOrd);
      },
    }));
    if (!analyzer?.traits?.endings) return lookouts;
    for (const term of asPrefix ? stemsOfCompletions(analyzer, this.token) : [])
      this.add([{ term, position: 0 }], this.settings.completionCost, LIKENESS.completed(0, 1));
    for (const revision of [analyzer, ...analyzer.traits.earlier]) {
      for (const pattern of stemPatterns(revision, this.token, { maxEdits, asPrefix })) {
        lookouts.push({
          pattern,
          found: (term, edits, docFreq, leafOrd) =>
            this.addTerm(term, edits, !asPrefix || edits > 0, docFreq, leafOrd),
        });
      }
    }
    return lookouts;
  }

  /** The text as the field's terms would spell it, without punctuation. */
  get plainText(): string {
    const { analyzer } = this.settings.target;
    const spelled = analyzer ? normalizePattern(analyzer, this.token) : this.token;
    return spelled.replace(/[^\p{L}\p{N}\p{M}]/gu, "");
  }

  /** What other shares have a say in, after a scan of the lexicons. */
  questions(): Question[] {
    const known = sumOf(Number(this.isKnown), (shares) => {
      this.isKnown = shares > 0;
    });
    return [known, this.whichTypos()];
  }

  /** The readings that have been found since the last call. */
  takeReadings(): FoundReading[] {
    if (!this.chosenTypos && this.fresh.length > MAX_TYPO_TERMS)
      ALONE.agree("typos", [this.whichTypos()]);
    const chosen = this.chosenTypos;
    this.chosenTypos = undefined;
    const all = this.fresh.splice(0);
    return chosen ? all.filter((each) => !isTypo(each) || chosen.has(each.terms[0].term)) : all;
  }

  private whichTypos(): Question {
    const typos = this.fresh.filter(isTypo);
    return {
      entries: typos.map(({ terms, cost, docFreq }): Entry => [terms[0].term, cost, docFreq]),
      limit: MAX_TYPO_TERMS,
      settle: (entries) => {
        this.chosenTypos = new Set(entries.map(([term]) => term));
      },
    };
  }

  private addTerm(term: string, edits: number, isWhole: boolean, docFreq: number, leafOrd: number) {
    const wholeShare = edits > 0 || term === this.token ? LIKENESS.same : LIKENESS.respelled;
    const share = isWhole ? wholeShare : LIKENESS.completed(this.token.length, term.length);
    const cost =
      edits > 0 ? edits * COSTS.typo : isWhole ? COSTS.whole : this.settings.completionCost;
    const before = this.found.size;
    const reading = this.add([{ term, position: 0 }], cost, share, false);
    if (this.found.size > before) reading.leafOrds = [];
    if (reading.leafOrds?.includes(leafOrd) === false) {
      reading.leafOrds.push(leafOrd);
      reading.docFreq += docFreq;
    }
    this.isKnown ||= edits === 0;
  }
}
