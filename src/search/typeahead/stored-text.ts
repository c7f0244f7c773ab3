// What the index cannot tell, the stored text of the best documents can: "C++" from "C#",
// "terminal" from "terminator" where both have one stem, and which stop words stand where.

import { foldAccents } from "../../analysis/fold.js";
import { LATEST_REVISION } from "../../analysis/settings.js";
import { collectValues } from "../../schema/values.js";
import type { TypedText } from "./words.js";

/** No more of one value is looked at. */
const MAX_CHARACTERS = 20_000;

/** In lower case, without accents, and with one space before and between its words. */
function spaced(text: string): string {
  const plain = foldAccents(text.toLowerCase(), LATEST_REVISION).replace(/['’]/g, "");
  return ` ${plain} `.replace(/[^\p{L}\p{N}\p{M}]+/gu, " ");
}

/** Compares the typed text with the stored text of documents. */
export class StoredTextTest {
  private readonly phrase: string;
  private readonly symbols: RegExp[];

  constructor(
    { words, withSymbols }: TypedText,
    private readonly fields: readonly string[],
  ) {
    const phrase = spaced(
      words.map(({ text, touchesNext }) => (touchesNext ? text : `${text} `)).join(""),
    );
    this.phrase = words[words.length - 1].unfinished ? phrase.trimEnd() : phrase;
    this.symbols = withSymbols.map(
      (word) => new RegExp(`(?<![\\p{L}\\p{N}])${word.replace(/[.+$]/g, "\\$&")}`, "iu"),
    );
  }

  /** Whether the document has the words one after another, in the forms that were typed. */
  hasPhrase(document: object): boolean {
    return this.textsOf(document).some((text) =>
      spaced(text.slice(0, MAX_CHARACTERS)).includes(this.phrase),
    );
  }

  /** Whether it has each word that was typed with symbols, with those symbols. */
  hasSymbols(document: object): boolean {
    const texts = this.textsOf(document);
    return this.symbols.every((pattern) => texts.some((text) => pattern.test(text)));
  }

  private textsOf(document: object): string[] {
    const values = this.fields.flatMap((field) => collectValues(document, field, []));
    return values.filter((value) => typeof value === "string");
  }
}
