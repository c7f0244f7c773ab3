import { InvalidInputError, quote } from "../util/errors.js";

/** Posts a body to a path of one worker, or of whichever worker a load balancer or Lambda picks. */
export type Transport = (request: {
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  readonly signal: AbortSignal;
}) => Promise<{ status: number; body: string }>;

/** Checks a worker's URL. Nothing is sent yet. */
export async function openTransport(url: string): Promise<Transport> {
  if (/^lambda:\/\//i.test(url))
    return (await import("../../adapters/lambda/index.js")).lambdaTransport(url);
  if (url.includes("@") || /[?#]/.test(url)) {
    throw new InvalidInputError(
      "workers: a URL may hold neither a password nor a query. Give the token by itself",
    );
  }
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new InvalidInputError(
      `workers: ${quote(url)} is no URL such as http://10.0.0.7:7700 or lambda://my-function`,
    );
  }
  return async ({ path, ...request }) => {
    // Following a redirect would send the query to a host that nobody has named.
    const response = await fetch(url + path, { ...request, method: "POST", redirect: "manual" });
    return { status: response.status, body: await response.text() };
  };
}
