import type { Directory } from "./store/directory.js";

/**
 * Opens the stores that need Node. In the package this module is `#node-stores`, which only Node,
 * Bun and Deno resolve to. Bundles for browsers and Workers get location.portable.ts instead, and
 * so hold no SDK.
 */
export async function openNodeStore(
  scheme: "file" | "s3" | "az",
  text: string,
): Promise<Directory> {
  if (scheme === "s3") return new (await import("../adapters/s3/index.js")).S3Directory(text);
  if (scheme === "az") return new (await import("../adapters/azure/index.js")).AzureDirectory(text);
  return new (await import("../adapters/fs/fs-directory.js")).FsDirectory(text);
}
