// An editor shows the comments of the built declarations. `npm run api` demands one for each export,
// and this for their members.
import { join } from "node:path";
import { expect, test } from "vitest";
import { exportsOf, reachedFrom } from "../../scripts/api/declarations.mjs";
import { ROOT, read } from "./pages.js";

/** Interfaces that users fill in, or call. */
const OPTIONS = /^(\w*Options|\w*Settings|Knn|Hybrid|Faults|Analyzer|Directory|MergePolicy)$/;
/** An editor shows the interface's comment for a member that implements it. */
const IMPLEMENTED = ["location", "read", "create", "upload", "list", "delete", "select"];

function declarations() {
  const entries = Object.values(JSON.parse(read("package.json")).exports);
  const exported = entries.flatMap(({ types }) => (types ? exportsOf(join(ROOT, types)) : []));
  const unique = [...new Set(exported)];
  return [...unique, ...reachedFrom(unique)];
}

/** The members of a class or interface, each with whether a comment stands above it. */
function membersOf({ name, documentedText }) {
  const members =
    /(\*\/)?\n {4}(?!private|protected)(?:(?:static|abstract|readonly|get) )*([\w[.\]]+)/g;
  return [...documentedText.matchAll(members)].map(([, comment, member]) => ({
    path: `${name}.${member}`,
    comment,
    member,
  }));
}

test("every public method and option has a comment", () => {
  const members = declarations().flatMap((declaration) => {
    const { name, text } = declaration;
    if (OPTIONS.test(name)) return membersOf(declaration);
    // Errors are made by Varve, and their classes' comments say what their codes mean.
    if (!/^(abstract )?class /.test(text) || name.endsWith("Error")) return [];
    const implementing = /(Directory|MergePolicy)$/.test(name);
    return membersOf(declaration).filter(
      ({ member }) => !(implementing && IMPLEMENTED.includes(member)),
    );
  });
  expect(members.map(({ path }) => path)).toEqual(
    expect.arrayContaining(["Index.put", "OpenOptions.schema", "S3Options.region"]),
  );
  expect(members.filter(({ comment }) => !comment).map(({ path }) => path)).toEqual([]);
});
