import { noise } from "../../src/testing/contract-checks.js";

const WORDS = 60;
const draws = new Uint16Array(noise(6000 * WORDS * 2).buffer);

/** Enough text that a search reads its segment in ranges. */
export const DOCUMENTS = Array.from({ length: draws.length / WORDS }, (_, i) => ({
  id: `doc${i}`,
  body: Array.from(draws.subarray(i * WORDS, (i + 1) * WORDS), (draw) => `w${draw % 9000}`).join(
    " ",
  ),
}));

export const JSON_LINES = DOCUMENTS.map((doc) => `${JSON.stringify(doc)}\n`).join("");
export const QUERY = "w17 w4242";
