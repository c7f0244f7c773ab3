// Azure's storage SDK reads import.meta.url, which a CommonJS bundle lacks. esbuild's --inject puts this in its place.
import { pathToFileURL } from "node:url";

const url = pathToFileURL(__filename).href;

export { url as "import.meta.url" };
