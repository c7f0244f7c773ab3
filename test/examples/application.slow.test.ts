import { expect, test } from "vitest";
import { dataset, expectExcerpts, Reader } from "./reader.js";

test("the application's guide prints what it shows, and its counts are the data's", async () => {
  expectExcerpts("application");
  const reader = await Reader.follow("docs/guides/application.md");
  const [[command, output]] = reader.outputs;

  const films = JSON.parse(dataset("movies.json"));
  const bySpielberg = (genre) =>
    films.filter((film) => film.Director === "Steven Spielberg" && film["Major Genre"] === genre);
  const [dramas, adventures, action] = ["Drama", "Adventure", "Action"].map(bySpielberg);
  expect(output).toContain(`Loaded ${films.length} films`);
  expect(output).toContain(
    `Drama ${dramas.length}, Adventure ${adventures.length}, Action ${action.length}`,
  );
  expect(output).toContain(`dramas, "spielberg" finds ${dramas.length}\n`);
  const [, page] = /\["Action"\]\} finds \d+\n((?: {2}\d+: .*\n){3})/.exec(output);
  for (const [, title] of page.matchAll(/: (.*), rated/g))
    expect(action.map((film) => film.Title)).toContain(title);

  expect(await reader.run(command), "a rebuild undoes the changes").toBe(output);
});
