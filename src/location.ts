import type { Directory } from "./store/directory.js";
import { InvalidInputError, quote } from "./util/errors.js";

const OPERATIONS = ["read", "create", "upload", "list", "delete"] as const;

const memories = new Map<string, Directory>();

/**
 * Turns a location into a Directory. It is passed to the code that opens an index, so that a bundle
 * which is only ever given Directories holds no adapter.
 */
export type Locate = (location: string | URL | Directory) => Promise<Directory>;

export function isDirectory(value: unknown): value is Directory {
  return OPERATIONS.every(
    (operation) => typeof (value as Directory | undefined)?.[operation] === "function",
  );
}

/**
 * The Directory that a location stands for. An adapter, and with it its SDK, is loaded only when it
 * is needed.
 */
export async function openDirectory(location: string | URL | Directory): Promise<Directory> {
  if (typeof location !== "string" && !(location instanceof URL)) {
    if (isDirectory(location)) return location;
    throw new InvalidInputError(
      `an index is opened by a location, or by a Directory with ${OPERATIONS.join(", ")}`,
    );
  }
  const text = String(location);
  if (text === "") throw new InvalidInputError("the index's location is empty");
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(text)?.[1].toLowerCase() ?? "file";
  switch (scheme) {
    case "file":
    case "s3":
    case "az":
      return (await import("./location.node.js")).openNodeStore(scheme, text);
    case "http":
    case "https":
      return new (await import("./publish/http.js")).HttpDirectory(text);
    case "memory": {
      const { MemoryDirectory } = await import("../adapters/memory/index.js");
      const name = text.slice("memory://".length);
      const directory = memories.get(name) ?? new MemoryDirectory(name);
      // Each opening of a bare memory:// is an index of its own. A named one lasts as long as the
      // process.
      if (name !== "") memories.set(name, directory);
      return directory;
    }
    default:
      throw new InvalidInputError(
        `${quote(`${scheme}://`)} is no known kind of location: use a path, file://, memory://, s3://, az:// or https://`,
      );
  }
}
