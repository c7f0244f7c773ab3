// Writes src/analysis/endings: for each language, the endings that its stemmer most often removes.
// They are counted in the vocabularies of Debian's snowball-data, whose sources NOTICE credits.
// Only endings are kept: no word, count or order of a vocabulary. The Arabic vocabulary is under
// the GPL, so it is not used, and those endings are composed by the rules of the language.
import { mkdirSync, writeFileSync } from "node:fs";
import { stemsOf, VOCABULARY_LANGUAGES } from "../test/analysis/snowball-data.mjs";

const MAX_ENDINGS = 500;
const folder = new URL("../src/analysis/endings/", import.meta.url);

function countedEndings(language) {
  const counts = new Map();
  for (const [word, stem] of stemsOf(language)) {
    let shared = 0;
    while (shared < word.length && word[shared] === stem[shared]) shared++;
    const ending = word.slice(shared).replaceAll("ς", "σ");
    if (shared >= 2 && /^[\p{L}\p{M}]+$/u.test(ending))
      counts.set(ending, (counts.get(ending) ?? 0) + 1);
  }
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, MAX_ENDINGS);
  return commonest.map(([ending]) => ending);
}

/** An Arabic word ends in the suffix of its person, number or gender, and then in any pronoun. */
function arabicEndings() {
  const final = "ة ى ية وا اء".split(" ");
  const joining =
    "ا و ي ت ن ات ان ون ين تا تي تان تين تم تما تمو تن نا يا يو يي يت يات يان يون يين";
  const pronouns = "ي ني نا ك كما كم كن ه ها هما هم هن".split(" ");
  const suffixes = ["", ...joining.split(" ")];
  const joined = suffixes.flatMap((suffix) => ["", ...pronouns].map((pronoun) => suffix + pronoun));
  return [...new Set([...final, ...joined])].filter(Boolean);
}

mkdirSync(folder, { recursive: true });
for (const language of VOCABULARY_LANGUAGES) {
  const endings = language === "arabic" ? arabicEndings() : countedEndings(language);
  writeFileSync(
    new URL(`${language}.generated.ts`, folder),
    `// Written by scripts/endings.mjs.\nexport const endings: string =\n  "${endings.sort().join(" ")}";\n`,
  );
}
