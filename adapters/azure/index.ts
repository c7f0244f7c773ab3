import { RemoteDirectory } from "../../src/store/remote/remote-directory.js";
import { connect } from "./client.js";
import { type AzureOptions, parseAzureLocation } from "./options.js";
import { AzureService } from "./service.js";

export type { AzureOptions };

/**
 * A Directory under a prefix of a container in Azure Blob Storage.
 *
 * @example
 * const store = new AzureDirectory("az://docs/books", { account: "mystore", identity: "cli" });
 * const books = await openIndex(store);
 */
export class AzureDirectory extends RemoteDirectory {
  /** @param location `az://container/prefix`. Parameters such as `?account=&tier=` set options. */
  constructor(location: string | URL, options: AzureOptions = {}) {
    const { remote, settings } = parseAzureLocation(location, options);
    super(remote, new AzureService(connect(remote, settings), settings), settings);
  }
}
