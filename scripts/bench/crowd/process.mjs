// One process of a crowd on S3. It says when it is ready, gets the word to start, and sends its
// result.
import { once } from "node:events";
import { createRequire } from "node:module";
import { newDocument, openPutClose, runWriters } from "./load.mjs";

const { engine, peers, location, options, writers, seconds } = JSON.parse(process.argv[2]);

const ENGINES = {
  async Varve() {
    const { openIndex } = await import("../../../dist/index.js");
    const { S3Directory } = await import("../../../dist/s3.js");
    const directory = new S3Directory(location, options);
    // A warm function has loaded its SDK.
    await openIndex(directory);
    return () => openPutClose(openIndex, directory);
  },
  LanceDB() {
    const { connect } = createRequire(`${peers}/package.json`)("@lancedb/lancedb");
    return async () => {
      const db = await connect(location, { storageOptions: options });
      const table = await db.openTable("docs");
      await table.add([newDocument()]);
      table.close();
      db.close();
    };
  },
};

const write = await ENGINES[engine]();
process.send("ready");
await once(process, "message");
process.send(await runWriters(writers, seconds, write), () => process.exit(0));
