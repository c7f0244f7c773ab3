import { type ClientRequest, Agent as HttpAgent, type RequestOptions } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { isIP } from "node:net";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import { getProxyForUrl } from "proxy-from-env";
import { Failure } from "../../src/store/remote/failure.js";
import { closeIdleSockets } from "../node/idle-sockets.js";

/** The adapter bounds its requests itself. An idle socket does not keep the process alive. */
const POOLED = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };

/** The method through which Node hands a request to an agent. Its types leave it out. */
interface TakesRequests {
  addRequest(request: ClientRequest, options: RequestOptions & { secureEndpoint: boolean }): void;
}

export function isProxyUrl(value: unknown): value is string {
  return typeof value === "string" && /^https?:\/\//i.test(value) && URL.canParse(value);
}

/**
 * The connection pools of one S3 Directory, which outlast its clients. The SDK knows nothing of
 * proxies, so each request is routed here, by the host that it is for.
 */
export class Agents {
  /** The agents to give to the SDK. They pass each request on to one of `pools`. */
  readonly forSdk = {
    httpAgent: this.router(new HttpAgent(POOLED), false),
    httpsAgent: this.router(new HttpsAgent(POOLED), true),
  };
  private readonly pools = new Map<string, HttpAgent>();

  /** @param proxy A proxy's URL, `false` for none, or `undefined` to follow the environment. */
  constructor(private readonly proxy: string | false | undefined) {}

  closeIdle(): void {
    for (const pool of this.pools.values()) closeIdleSockets(pool);
  }

  private router<A extends HttpAgent>(agent: A, secure: boolean): A {
    const addRequest = (request: ClientRequest, options: RequestOptions) => {
      const pool = this.poolFor(options, secure) as unknown as TakesRequests;
      pool.addRequest(request, { ...options, secureEndpoint: secure, ...verifying(options.host) });
    };
    return Object.assign(agent, { addRequest });
  }

  private poolFor({ host, port }: RequestOptions, secure: boolean): HttpAgent {
    const origin = `${secure ? "https" : "http"}://${host?.includes(":") ? `[${host}]` : host}`;
    const proxy = (this.proxy ?? getProxyForUrl(`${origin}:${port}`)) || "";
    const key = `${secure} ${proxy}`;
    const pool = this.pools.get(key) ?? newPool(proxy, secure);
    this.pools.set(key, pool);
    return pool;
  }
}

/**
 * In a tunnel to an IP address, the proxy agent would check the certificate against "localhost".
 */
function verifying(
  host: string | null | undefined,
): Pick<ConnectionOptions, "checkServerIdentity"> {
  if (!host || !isIP(host)) return {};
  return { checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate) };
}

function newPool(proxy: string, secure: boolean): HttpAgent {
  if (proxy === "") return secure ? new HttpsAgent(POOLED) : new HttpAgent(POOLED);
  if (!isProxyUrl(proxy)) {
    throw new Failure(
      "invalid",
      "the proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is not an http:// or https:// URL. " +
        "Correct it, or set the option proxy to false",
    );
  }
  return secure ? new HttpsProxyAgent(proxy, POOLED) : new HttpProxyAgent(proxy, POOLED);
}
