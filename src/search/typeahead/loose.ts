// Compares what was typed with a field's terms regardless of case, accents and punctuation. So
// "oceans" is "ocean's" and "amelie" is "amélie", in any field and without a setting.

import { foldAccents } from "../../analysis/fold.js";
import { LATEST_REVISION } from "../../analysis/settings.js";
import { EditsPattern } from "../query/patterns/edits.js";

const PERIOD = 0x2e;
const isDigit = (code: number) => code >= 0x30 && code <= 0x39;

function computeLooseCodes(code: number): readonly number[] {
  const lower = String.fromCodePoint(code).toLowerCase().replace("ς", "σ");
  // NFKD also takes Korean syllables apart, so that one which is half typed is a prefix.
  const plain = foldAccents(lower, LATEST_REVISION).normalize("NFKD").toLowerCase();
  const kept = plain.replace(/[\p{P}\p{Z}\p{C}$+<=>^`|~]/gu, "");
  return Array.from(kept, (character) => character.codePointAt(0) as number);
}

/** For the alphabets, which all lie below this code point, the results are remembered. */
const REMEMBERED = 0x2000;
const known = new Array<readonly number[] | undefined>(REMEMBERED);
const KEPT_PERIOD = [PERIOD];

/** The characters that one character counts as. `previous` is the one before it. */
function looseCodes(code: number, previous: number): readonly number[] {
  // 1.5 is not 15.
  if (code === PERIOD && isDigit(previous)) return KEPT_PERIOD;
  if (code >= REMEMBERED) return computeLooseCodes(code);
  known[code] ??= computeLooseCodes(code);
  return known[code];
}

/** A word or term in the form in which it is compared. */
export function looseKey(text: string): string {
  if (/^[a-z\d]*$/.test(text)) return text;
  let [key, previous] = ["", 0];
  for (const character of text) {
    const code = character.codePointAt(0) as number;
    key += String.fromCodePoint(...looseCodes(code, previous));
    previous = code;
  }
  return key;
}

/** The terms whose loose key is near `key`, or with `asPrefix` begins with something near it. */
export class LoosePattern extends EditsPattern {
  /** For each number of the term's characters, how many characters of its key they make. */
  private readonly keyDepths: number[] = [0];
  private readonly termCodes: number[] = [0];

  protected override step(depth: number, code: number): boolean {
    const codes = looseCodes(code, this.termCodes[depth]);
    const from = this.keyDepths[depth];
    this.termCodes[depth + 1] = code;
    this.keyDepths[depth + 1] = from + codes.length;
    for (let i = 0; i < codes.length; i++) if (!super.step(from + i, codes[i])) return false;
    return true;
  }

  protected override accepts(depth: number): boolean {
    return super.accepts(this.keyDepths[depth]);
  }
}
