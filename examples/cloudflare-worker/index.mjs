import { R2Directory } from "varve/r2";
import { createHandler, toWorker } from "varve/server";

export default toWorker((env) =>
  createHandler(new R2Directory(env.BUCKET, "books"), {
    token: env.VARVE_TOKEN,
    open: { schema: { title: "text", body: "text", year: "number" } },
  }),
);
