// Patterns that let one pass over a field's terms serve several ways to match a word.

import { compareKeys } from "../../../codec/bytes.js";
import type { FuzzyPattern } from "../../plans/fuzzy.js";
import { Walker } from "./walker.js";

interface TrieNode {
  readonly next: Map<number, TrieNode>;
  edits?: number;
}

/** The listed terms, each with its number of edits. */
export class TermListPattern extends Walker implements FuzzyPattern {
  edits = 0;
  private readonly path: TrieNode[] = [{ next: new Map() }];

  constructor(terms: ReadonlyMap<string, number>) {
    super(`${terms.size} terms`, commonPrefix([...terms.keys()]));
    for (const [term, edits] of terms) {
      let node = this.path[0];
      for (const character of term) {
        const code = character.codePointAt(0) as number;
        if (!node.next.has(code)) node.next.set(code, { next: new Map() });
        node = node.next.get(code) as TrieNode;
      }
      node.edits = edits;
    }
  }

  protected step(depth: number, code: number): boolean {
    const node = this.path[depth].next.get(code);
    if (node) this.path[depth + 1] = node;
    return node !== undefined;
  }

  protected accepts(depth: number): boolean {
    this.edits = this.path[depth].edits ?? -1;
    return this.edits >= 0;
  }
}

function commonPrefix([first = "", ...others]: readonly string[]): string {
  const characters = [...first];
  while (!others.every((term) => term.startsWith(characters.join("")))) characters.pop();
  return characters.join("");
}

/** The terms of any of some patterns, each with the fewest edits that one of them gives it. */
export class UnionPattern implements FuzzyPattern {
  readonly description: string;
  readonly from: Uint8Array | undefined;
  readonly to: Uint8Array | undefined;
  edits = 0;
  deadPrefix = 0;

  constructor(private readonly patterns: readonly FuzzyPattern[]) {
    this.description = patterns[0].description;
    const ends = (name: "from" | "to") => {
      const keys = patterns.flatMap((pattern) => (pattern[name] ? [pattern[name]] : []));
      return keys.length < patterns.length ? [] : keys.sort(compareKeys);
    };
    this.from = ends("from").at(0);
    this.to = ends("to").at(-1);
  }

  test(term: Uint8Array, length: number, shared: number): boolean {
    let edits = Number.POSITIVE_INFINITY;
    let deadPrefix = 0;
    // Every pattern must see every term, since each keeps the state of the previous one.
    for (const pattern of this.patterns) {
      if (pattern.test(term, length, shared)) edits = Math.min(edits, pattern.edits);
      deadPrefix = Math.max(deadPrefix, pattern.deadPrefix);
    }
    this.edits = edits;
    this.deadPrefix = deadPrefix;
    return edits !== Number.POSITIVE_INFINITY;
  }
}
