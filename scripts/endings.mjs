// Writes src/analysis/endings: for each language, the endings that its stemmer most often removes.
// They are counted in the vocabularies of Debian's snowball-data.
import { mkdirSync, writeFileSync } from "node:fs";
import { stemsOf, VOCABULARY_LANGUAGES } from "../test/analysis/snowball-data.mjs";

const MAX_ENDINGS = 500;
const folder = new URL("../src/analysis/endings/", import.meta.url);

mkdirSync(folder, { recursive: true });
for (const language of VOCABULARY_LANGUAGES) {
  const counts = new Map();
  for (const [word, stem] of stemsOf(language)) {
    let shared = 0;
    while (shared < word.length && word[shared] === stem[shared]) shared++;
    const ending = word.slice(shared).replaceAll("ς", "σ");
    if (shared >= 2 && /^[\p{L}\p{M}]+$/u.test(ending))
      counts.set(ending, (counts.get(ending) ?? 0) + 1);
  }
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, MAX_ENDINGS);
  const endings = commonest.map(([ending]) => ending).sort();
  writeFileSync(
    new URL(`${language}.generated.ts`, folder),
    `// Written by scripts/endings.mjs.\nexport const endings: string =\n  "${endings.join(" ")}";\n`,
  );
}
