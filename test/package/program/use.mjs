// Uses each part of the package that loads something of its own: an adapter, a stemmer, the WebAssembly kernels.
export async function use(load, folder) {
  const { openIndex, replicate, VarveError } = await load("varve");
  const schema = {
    body: { type: "text", analyzer: "english" },
    at: { type: "vector", dimensions: 2 },
  };
  const index = await openIndex(folder, { schema });
  await index.put([
    { id: "a", body: "Whales were swimming", at: [1, 0] },
    { id: "b", body: "The ship sailed", at: [0, 1] },
  ]);
  const copy = new (await load("varve/memory")).MemoryDirectory();
  await replicate(folder, copy);
  const both = await (await load("varve/expert")).MultiReader.open([
    await index.snapshot(),
    await (await openIndex(copy)).snapshot(),
  ]);
  const entries = await Promise.all(
    ["fs", "s3", "azure", "server", "testing"].map((name) => load(`varve/${name}`)),
  );
  const answers = {
    node: Number.parseInt(process.versions.node, 10),
    text: (await index.search("whale swims")).hits.map((hit) => hit.id),
    nearest: (await index.search({ knn: { field: "at", vector: [0.1, 1] } }, { limit: 1 })).hits[0]
      .id,
    count: await both.count("ships"),
    refused: await index
      .search("a", { limt: 1 })
      .catch((error) => error instanceof VarveError && error.code),
    loaded: entries.filter((entry) => Object.keys(entry).length > 0).length,
  };
  await both.close();
  await index.close();
  console.log(JSON.stringify(answers));
}
