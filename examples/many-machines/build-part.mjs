// Indexes one part of the State of the Union addresses. Each part can run on a machine of its own.
//
//   node examples/many-machines/build-part.mjs LOCATION PART PARTS      PART counts from 1
import { openIndex } from "varve";
import { addresses } from "../addresses.mjs";

const [location, ...numbers] = process.argv.slice(2);
const [part, parts] = numbers.map(Number);
if (!(part >= 1 && part <= parts)) throw new Error("Give a location and a part, as in: ./a 1 2");

const schema = {
  text: { type: "text", analyzer: "english" },
  president: "keyword",
  year: "number",
};
const index = await openIndex(location, { schema });

const mine = addresses().filter((_, i) => i % parts === part - 1);
const { applied } = await index.put(mine, { idempotencyKey: `addresses-${part}-of-${parts}` });

console.log(applied ? `Committed ${mine.length} addresses` : "This part was committed before");
await index.close();
