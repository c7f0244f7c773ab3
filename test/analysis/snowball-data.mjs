// Reads Debian's snowball-data: for each language a vocabulary, and the stem that Snowball's own
// stemmer gives each word.
import { existsSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";

const FOLDER = "/usr/share/snowball/data";
/** These vocabularies are very large, so only every nth word of them is read. */
const STEPS = { arabic: 97, tamil: 5 };

export const VOCABULARY_LANGUAGES = (
  "arabic armenian danish dutch english finnish french german greek hindi hungarian indonesian " +
  "irish italian lithuanian nepali norwegian portuguese romanian russian serbian spanish swedish " +
  "tamil turkish"
).split(" ");

function* linesOf(language, name, step) {
  const path = `${FOLDER}/${language}/${name}.txt`;
  const bytes = existsSync(path) ? readFileSync(path) : gunzipSync(readFileSync(`${path}.gz`));
  for (let start = 0, line = 0; start < bytes.length; line++) {
    const end = bytes.indexOf(10, start) + 1 || bytes.length + 1;
    if (line % step === 0) yield bytes.toString("utf8", start, end - 1);
    start = end;
  }
}

/** Pairs of a word and its stem. */
export function stemsOf(language) {
  if (!existsSync(FOLDER)) throw new Error('This needs "apt-get install snowball-data"');
  const step = STEPS[language] ?? 1;
  const stems = [...linesOf(language, "output", step)];
  return Array.from(linesOf(language, "voc", step), (word, i) => [word, stems[i]]);
}
