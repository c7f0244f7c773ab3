// The frozen indexes for what format 2 has added. freeze.mjs gives them their tools.
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Every new field type and setting, with an emptied segment and updated binary values. */
export async function settings({ engine, home, freeze, times, word, below, search, OPTIONS }) {
  const schema = {
    title: { type: "text", keyword: true, analyzer: "english", foldAccents: true },
    genre: { type: "text", keyword: true, filterBy: "phrase" },
    path: { type: "text", splitWords: true },
    secret: { type: "text", stored: false },
    bare: { type: "text", positions: false, norms: false },
    detail: "json",
    seen: "date",
    pages: { type: "number", coerce: true, words: true },
    printed: { type: "date", coerce: "dmy", words: true },
    cover: "binary",
    "*": "json",
  };
  const index = await engine.openIndex(join(home, "settings"), { schema, ...OPTIONS });
  const docs = times(300, (i) => ({
    id: `s${i}`,
    title: `${["Connections", "Éclair", "zebra", "Informação"][i % 4]} ${word()}`,
    genre: ["Action", "Action Comedy", "Drama"][below(3)],
    path: `src/${["budget.pdf", "max_retry_count", "fetchUser"][i % 3]}`,
    secret: `hidden ${word()}`,
    bare: times(1 + below(5), word).join(" "),
    detail: { user: { name: word() }, code: i % 2 ? 400 + below(9) : `${200 + below(9)}` },
    seen: `2024-03-31T10:00:00.${`${i}`.padStart(6, "0")}Z`,
    pages: i % 50 === 7 ? "n/a" : `${below(2000)}`,
    printed: `${1 + (i % 28)}/04/2024`,
    [`extra${i % 3}`]: { flag: i % 2 === 0, at: "2024-05-01" },
  }));
  await index.put(docs.slice(0, 200));
  await index.put(docs.slice(200));
  await index.put({ id: "gone", title: "Only in an emptied segment" });
  await index.delete("gone");
  await index.update("s1", { cover: Uint8Array.of(1, 0, 255) });
  docs[1].cover = Uint8Array.of(1, 0, 255);
  await index.close();

  const stored = docs.map(({ secret, ...doc }) => [doc.id, doc]);
  await freeze("settings", new Map(stored), [
    { call: "get", id: "s1" },
    ...["title:connect", "title:eclair", "path:retry", "path:budget", "secret:w1", "bare:w1"]
      .concat(["detail.code:>=404", "detail.user.name:w1", "extra1.flag:true", 'pages:"n/a"'])
      .concat(["pages:>1000", "printed:[2024-04-03 TO 2024-04-04]", "2024", "cover:*"])
      .map((query) => search(query)),
    search("*", { sort: { field: "title", locale: "sv" }, facets: ["genre", "detail.code"] }),
    search("*", { filter: { genre: "Action" } }),
    search("*", { filter: { genre: { equals: "Action" } } }),
    search("*", { filter: { seen: { gt: "2024-03-31T10:00:00.000290Z" } }, sort: "-seen" }),
    search("connectio", { typeahead: true, fields: ["title"] }),
  ]);
}

/** The large layout, with deflated documents in both their layouts, and the same published. */
export async function archive(tools) {
  const { engine, home, freeze, times, word, below, search, OPTIONS } = tools;
  const usual = { ...engine.thresholds };
  Object.assign(engine.thresholds, engine.LARGE, { runBlocks: 2, indexGroupBytes: 200 });
  const schema = { message: "text", time: "date", host: "keyword" };
  const location = join(home, "archive");
  const docs = times(2400, (i) => {
    const host = `host${below(20)}`;
    const message = `${host} the ${times(2 + below(6), word).join(" ")}`;
    const time = new Date(Date.UTC(2024, 0, 1) + i * 3_600_000).toISOString();
    return { id: `app.log:${i}`, time, host, message };
  });
  const parts = [
    ["best", docs.slice(0, 1500)],
    ["fast", docs.slice(1500)],
    ["best", times(10, (i) => ({ id: `few${i}`, message: word() }))],
  ];
  for (const [compression, part] of parts) {
    const index = await engine.openIndex(location, { schema, compression, ...OPTIONS });
    await index.put(part);
    await index.close();
  }
  const index = await engine.openIndex(location);
  await index.delete(["app.log:3", "app.log:2000"]);
  const { reader } = await index.snapshot();
  const publishing = { scratch: new engine.MemoryDirectory(), maxFileBytes: 32_768, keepMs: 0 };
  await engine.publish(reader, new engine.FsDirectory(join(home, "archive-published")), publishing);
  await index.close();
  Object.assign(engine.thresholds, usual);

  const model = new Map(parts.flatMap(([, part]) => part.map((doc) => [doc.id, doc])));
  for (const id of ["app.log:3", "app.log:2000"]) model.delete(id);
  await freeze("archive", model, [
    ...["app.log:1499", "app.log:1500", "few3"].map((id) => ({ call: "get", id })),
    ...["the", "w1 w7 w300", "+the +w3 -w1", '"the w1"', "w12*"].map((query) => search(query)),
    search("w2", { sort: "-time", facets: { host: {}, time: { interval: "month" } } }),
  ]);
}

/** Commits that writers of several processes have shared. */
export async function crowd({ engine, home, freeze, times, search, OPTIONS }) {
  const location = join(home, "crowd");
  await (await engine.openIndex(location, { schema: { body: "text" }, ...OPTIONS })).close();
  const distant = () =>
    new Proxy(new engine.FsDirectory(location), {
      get: (directory, name) =>
        name === "create"
          ? (...args) => sleep(30).then(() => directory.create(...args))
          : (directory[name]?.bind?.(directory) ?? directory[name]),
    });
  const docs = times(12, (i) => ({ id: `c${i}`, body: `writer w${i}` }));
  const indexes = await Promise.all(docs.map(() => engine.openIndex(distant())));
  await Promise.all(indexes.map((index, i) => index.put(docs[i]).then(() => index.close())));
  const { generation } = await (await engine.openIndex(location)).info();
  assert(generation < docs.length, "the writers shared no commit");
  await freeze("crowd", new Map(docs.map((doc) => [doc.id, doc])), [search("w3 w4")]);
}
