// Searches for random text, and reports what went wrong. It runs in a thread whose memory and time
// are capped.
import { parentPort, workerData } from "node:worker_threads";
import { seeded } from "../../support/random.js";

const { openIndex, QuerySyntaxError } = await import(workerData.library);

const PIECES = [
  ...`()[]{}"“”^~*?\\/:+-!<>=|&.,@$ \t\n\0é\u0301😀北京ก\ud800`,
  ...[
    "AND",
    "OR",
    "NOT",
    " AND ",
    " OR ",
    " NOT ",
    " TO ",
    "&&",
    "||",
    " ",
    " ",
    " ",
    "fox",
    "the",
    "a",
    "0",
    "2",
    "0.5",
    "1e999",
  ],
  ...[
    "t:",
    "k:",
    "n:",
    "d:",
    "g:",
    "id:",
    "*:",
    "_exists_:",
    "__proto__:",
    "2024-03",
    "9".repeat(400),
    "\\u00",
    "{9,}",
    "^999999",
  ],
];
const schema = {
  t: { type: "text", analyzer: "english" },
  u: "text",
  k: "keyword",
  n: "number",
  d: "date",
  g: "geo",
};
const index = await openIndex("memory://", { schema });
await index.put([
  { t: "the fox a fox 北京", u: "a a a 2", k: "fox", n: 2, d: "2024-03-02" },
  { t: "é 😀 0.5", k: ["a", ""], g: { lat: 0, lon: 0 } },
]);
const snapshot = await index.snapshot();
const random = seeded(workerData.seed);
const outcome = { accepted: 0, refused: 0, faults: [] };

for (let round = 0; round < workerData.rounds; round++) {
  const short = random.times(random.int(1, 10), () => random.pick(PIECES)).join("");
  const text = round % 100 === 0 ? short.repeat(65_000 / short.length) : short;
  const options = {
    operator: random.pick(["or", "and"]),
    prefix: random.chance(0.3),
    fuzzy: random.chance(0.2),
    minimumShouldMatch: random.pick([undefined, 2]),
    synonyms: random.pick([undefined, [["fox", "a 2", "北京"]]]),
    highlight: true,
    explain: true,
  };
  const fault = (error) =>
    outcome.faults.push({ text: text.slice(0, 200), options, error: String(error) });
  const check = ({ hits }) =>
    hits.every(({ score }) => Number.isFinite(score)) || fault("a score is not finite");
  await snapshot.search(text, { ...options, lenient: true }).then(check, fault);
  if (text === short) await snapshot.suggest(text, { fields: ["t", "u", "k"] }).catch(fault);
  await snapshot.search(text, options).then(
    (result) => check(result) && outcome.accepted++,
    (error) => {
      const placed =
        error instanceof QuerySyntaxError && error.position >= 0 && error.position <= text.length;
      if (placed || /more than \d+|boosts multiply/.test(error.message)) outcome.refused++;
      else fault(error);
    },
  );
}
parentPort.postMessage(outcome);
