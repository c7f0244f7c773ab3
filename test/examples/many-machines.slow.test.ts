import { expect, test } from "vitest";
import { addresses } from "../../examples/addresses.mjs";
import { expectExcerpts, Reader } from "./reader.js";

test("the guide to many machines gets one process's answer from its workers", async () => {
  expectExcerpts("many-machines");
  const reader = await Reader.follow("docs/guides/many-machines.md");
  const [command, output] = [...reader.outputs].find(([line]) => line.includes("search.mjs"));

  const words = /\b(railroad(s|ing|ed)?|telegraph(s|ed|ing|ic|ically|ers?)?)\b/i;
  const matching = addresses().filter(({ text }) => words.test(text));
  expect(output).toContain(`${matching.length} addresses match`);
  expect(await reader.run(command.replace(" $WORKERS", ""))).toBe(output);

  const metrics = await fetch(reader.withPorts("http://127.0.0.1:7702/metrics"));
  expect(await metrics.text(), "a worker did the searching").toMatch(/searchShare",status="200"/);
});
