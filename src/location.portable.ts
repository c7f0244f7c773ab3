import type { Directory } from "./store/directory.js";
import { UnsupportedError } from "./util/errors.js";

/** Takes the place of location.node.ts in a bundle for a browser or a Worker. */
export async function openNodeStore(scheme: "file" | "s3" | "az"): Promise<Directory> {
  throw new UnsupportedError(
    `${scheme === "file" ? "a folder" : `${scheme}://`} can be opened only in Node, Bun or Deno. ` +
      "Here, give an https:// URL, memory://, or a Directory such as an R2Directory",
  );
}
