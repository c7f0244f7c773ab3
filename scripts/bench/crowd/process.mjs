// One process of a crowd on S3. It stays up, and answers each job that it is sent with the result
// of that many writers.
import { createRequire } from "node:module";
import { newDocument, openPutClose, runWriters } from "./load.mjs";

const { engine, peers, options } = JSON.parse(process.argv[2]);

/**
 * Each loads its engine, and gives a function that connects to a location and gives the write.
 * As in a warm function, the client and its connections outlast a write, and nothing else does.
 */
const ENGINES = {
  async Varve() {
    const { openIndex } = await import("../../../dist/index.js");
    const { S3Directory } = await import("../../../dist/s3.js");
    return (location) => {
      // Writers that are functions of their own would not queue for one another's connections.
      const directory = new S3Directory(location, { ...options, concurrency: 1000 });
      return () => openPutClose(openIndex, directory);
    };
  },
  LanceDB() {
    const { connect } = createRequire(`${peers}/package.json`)("@lancedb/lancedb");
    return async (location) => {
      const db = await connect(location, { storageOptions: options });
      return async () => {
        const table = await db.openTable("docs");
        await table.add([newDocument()]).finally(() => table.close());
      };
    };
  },
};

const connect = await ENGINES[engine]();
process.on("disconnect", () => process.exit());
process.on("message", async ({ location, writers, seconds }) => {
  const write = await connect(location);
  const before = process.cpuUsage();
  const result = await runWriters(writers, seconds, write);
  const { user, system } = process.cpuUsage(before);
  process.send({ ...result, cpuMs: (user + system) / 1000 });
});
process.send("ready");
