// node --expose-gc memory.mjs build|merge FOLDER BUDGET_MB
// Prints the most memory, in MiB, that was alive at a collection while it built or merged the dictionary's index.
import { openIndex } from "../../../dist/index.js";
import { vectorSet } from "./truth.mjs";
import { build } from "./varve.mjs";

const [command, folder, budget] = process.argv.slice(2);
const options = { cacheMb: 1, writer: { ramBudgetMb: Number(budget) } };
const vectors = command === "build" ? vectorSet("dictionary").vectors : [];

function alive() {
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

const before = alive();
let most = before;
const sample = () => {
  most = Math.max(most, alive());
};
const timer = setInterval(sample, 250);
if (command === "build") await build(folder, vectors, options, (i) => i % 5000 === 0 && sample());
else await (await openIndex(folder, options)).merge();
clearInterval(timer);
console.log((most - before) / 2 ** 20);
