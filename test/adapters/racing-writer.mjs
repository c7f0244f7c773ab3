// One of several processes that write to an index. It prints the number of each batch once that is acknowledged.
// With `death`, it kills itself at that point of its second commit.
import { once } from "node:events";
import { writeSync } from "node:fs";
import { openIndex } from "../../dist/index.js";

const { adapter, location, name, batches, batchSize, death } = JSON.parse(process.argv[2]);
const inner = new (await import(`../../dist/${adapter.module}.js`))[adapter.name](location);

let doomed = false;
function reach(point) {
  if (doomed && death === point) process.kill(process.pid, "SIGKILL");
}

const directory = {
  location,
  read: (...args) => inner.read(...args),
  list: (...args) => inner.list(...args),
  delete: (...args) => inner.delete(...args),
  upload(file, chunks, options) {
    async function* watched() {
      yield* chunks;
      reach("during the upload");
    }
    return inner.upload(file, watched(), options);
  },
  async create(file, ...rest) {
    if (!file.startsWith("commits/")) return inner.create(file, ...rest);
    reach("before the manifest");
    if (doomed) setTimeout(reach, 2, "during the manifest");
    await inner.create(file, ...rest);
    reach("during the manifest");
    reach("after the manifest");
  },
};

writeSync(1, "ready\n");
await once(process.stdin.resume(), "end");
const index = await openIndex(directory, { schema: { key: "keyword" } });
for (let batch = 0; batch < batches; batch++) {
  doomed = batch === 1;
  // Without ids of their own, documents that were applied twice would be there twice.
  const docs = Array.from({ length: batchSize }, (_, i) => ({ key: `${name}/${batch}/${i}` }));
  // A write with user data commits alone. Otherwise another process might commit it, and this one
  // would never come to the manifest at which it is to die.
  await index.put(docs, doomed && death ? { userData: { death } } : {});
  writeSync(1, `${batch}\n`);
}
await index.close();
