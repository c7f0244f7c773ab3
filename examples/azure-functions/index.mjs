import { app } from "@azure/functions";
import { AzureDirectory } from "varve/azure";
import { CachedDirectory } from "varve/fs";
import { createHandler } from "varve/server";

const { VARVE_INDEX, VARVE_TOKEN, VARVE_READ_TOKEN, VARVE_DISK_CACHE } = process.env;

const store = new AzureDirectory(VARVE_INDEX);
const directory = VARVE_DISK_CACHE ? new CachedDirectory(store, { path: VARVE_DISK_CACHE }) : store;
const handle = createHandler(directory, { token: VARVE_TOKEN, readToken: VARVE_READ_TOKEN });

app.http("varve", {
  route: "{*path}",
  methods: ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"],
  authLevel: "anonymous",
  async handler({ url, method, headers, body }) {
    const response = await handle(new Request(url, { method, headers, body, duplex: "half" }));
    return { status: response.status, headers: response.headers, body: response.body };
  },
});
