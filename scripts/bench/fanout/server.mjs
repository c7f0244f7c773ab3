// A server that can forget all that it has read: server.mjs LOCATION [WORKER...]
//
// It sends its URL to its parent. For each message it opens the index again, with an empty cache and
// new connections to the store, and then answers the message.
import { once } from "node:events";
import { createServer } from "node:http";
import { openIndex } from "../../../dist/index.js";
import { createHandler, toNode } from "../../../dist/server.js";

const [location, ...workers] = process.argv.slice(2);
let index;
let listener;
const server = createServer((request, response) => listener(request, response));
await once(server.listen(0, "127.0.0.1"), "listening");
process.on("message", async () => {
  await index?.close();
  index = await openIndex(location, workers.length > 0 ? { workers } : {});
  listener = toNode(createHandler(index));
  process.send("opened");
});
process.on("disconnect", () => process.exit());
process.send(`http://127.0.0.1:${server.address().port}/`);
