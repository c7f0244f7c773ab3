// Cuts the text of a search box into words. No character is an operator.

import { LATEST_REVISION } from "../../analysis/settings.js";
import { isUnspaced, standardTokens } from "../../analysis/standard.js";

/** Text beyond these limits is not read. */
const MAX_CHARACTERS = 1024;
const MAX_WORDS = 32;

/**
 * A name that symbols tell from others, such as C++, C#, .NET or $HOME. Analyzers drop the symbols.
 */
const WITH_SYMBOLS = /(?<![^\s(])[.#@$][\p{L}\p{N}]+[+#]*|[\p{L}\p{N}]+[+#%]+(?![\p{L}+#%])/gu;

export interface TypedWord {
  /** As it was typed, with its case. */
  readonly text: string;
  /** Whether it is one character of a script without spaces, such as Chinese. */
  readonly unspaced: boolean;
  /** Whether nothing stands between it and the next word. */
  readonly touchesNext: boolean;
  /** Whether it ends the text, so that more of it may follow. */
  readonly unfinished: boolean;
}

export interface TypedText {
  readonly words: readonly TypedWord[];
  /** The words that were typed with symbols, in lower case. */
  readonly withSymbols: readonly string[];
}

export function readTypedText(given: string): TypedText {
  const text = given.slice(0, MAX_CHARACTERS);
  // The tokenizer would make one word of "mission:impossible".
  const tokens = standardTokens(text.replaceAll(":", " "), LATEST_REVISION);
  const words = tokens.slice(0, MAX_WORDS).map(({ start, end }, i) => ({
    text: text.slice(start, end),
    unspaced: isUnspaced(text, start),
    touchesNext: i + 1 < MAX_WORDS && tokens[i + 1]?.start === end,
    // A word may go on after an apostrophe or a period, as "ocean's" and "u.s.a" do.
    unfinished: /^['’._]?$/.test(text.slice(end)),
  }));
  return { words, withSymbols: text.toLowerCase().match(WITH_SYMBOLS) ?? [] };
}
