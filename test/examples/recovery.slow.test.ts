import { expect, test } from "vitest";
import { addresses } from "../../examples/addresses.mjs";
import { expectExcerpts, Reader } from "./reader.js";

test("the drill prints what its guide shows, and ends with every address", async () => {
  expectExcerpts("recovery");
  const [output] = (await Reader.follow("docs/guides/recovery.md")).outputs.values();
  const until = (end) => addresses().filter(({ year }) => year >= 1950 && year < end).length;
  expect(output).toContain(`it had deleted ${until(1970)},`);
  expect(output).toContain(`after the repair: ${until(1980)} addresses`);
  expect(output).toContain(`the new replica: ${until(2000)} addresses`);
});
