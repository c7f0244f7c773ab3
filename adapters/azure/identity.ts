import type { TokenCredential } from "@azure/identity";
import type { AzureOptions } from "./options.js";

/**
 * The credential for the `identity` option. `@azure/identity` is large, so it is loaded with the
 * first request for a token.
 */
export function identityCredential({ identity, clientId }: AzureOptions): TokenCredential {
  let loading: Promise<TokenCredential> | undefined;
  const load = async () => {
    const sdk = await import("@azure/identity");
    const id = clientId ?? (process.env.AZURE_CLIENT_ID || undefined);
    if (identity === "cli") return new sdk.AzureCliCredential();
    if (identity === "managed") return new sdk.ManagedIdentityCredential({ clientId: id });
    return new sdk.DefaultAzureCredential({ managedIdentityClientId: id });
  };
  return {
    async getToken(scopes, options) {
      loading ??= load();
      return (await loading).getToken(scopes, options);
    },
  };
}
