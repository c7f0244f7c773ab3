import { HTTP_RULES, HttpFiles, type HttpOptions } from "../../adapters/http/http-files.js";
import { checkOptions } from "../util/options.js";
import { PublishedDirectory } from "./published-directory.js";

export type { HttpOptions };

/**
 * A read-only Directory for an index on a web server or CDN, usually one from `varve publish`.
 *
 * @example
 * const headers = { authorization: `Bearer ${token}` };
 * const books = await openIndex(new HttpDirectory("https://example.org/search/", { headers }));
 */
export class HttpDirectory extends PublishedDirectory {
  /** @param location The folder's URL. Its query, such as a signature, goes with every request. */
  constructor(location: string | URL, options: HttpOptions = {}) {
    checkOptions("HttpDirectory", options, HTTP_RULES);
    super(new HttpFiles(location, options));
  }
}
