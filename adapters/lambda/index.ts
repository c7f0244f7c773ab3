// Reaches a search worker on AWS Lambda with the Invoke API, so that the function needs no URL and
// IAM decides who may call it. The event is the one that a function URL would send, which is why
// the function can be the ordinary `toLambda(createHandler(…))`.

import type * as Sdk from "@aws-sdk/client-lambda";
import { hasCode, InvalidInputError, quote, UnsupportedError } from "../../src/util/errors.js";

const SDK = "@aws-sdk/client-lambda";
const PARAMETERS = ["region", "endpoint"];
/** The most that Lambda takes in one synchronous call. */
const MAX_EVENT_BYTES = 6 * 2 ** 20;
const TOO_LARGE = { status: 413, body: "" };

interface WorkerRequest {
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  readonly signal: AbortSignal;
}

/** The name is a parameter so that bundlers do not look for a package that few have installed. */
async function loadSdk(name: string): Promise<typeof Sdk> {
  try {
    return await import(/* webpackIgnore: true */ /* @vite-ignore */ name);
  } catch (cause) {
    if (!hasCode(cause, "ERR_MODULE_NOT_FOUND", "MODULE_NOT_FOUND")) throw cause;
    const message = `workers on Lambda need the AWS SDK's client: run "npm install ${name}"`;
    throw new UnsupportedError(message, { cause });
  }
}

/** Parses `lambda://FUNCTION[/PATH][?region=…&endpoint=…]`. An ARN has colons, so it is no URL. */
function parse(url: string) {
  const [, name, base = "", query] =
    /^lambda:\/\/([\w$.:-]+)(\/[^?]*)?(?:\?(.*))?$/i.exec(url) ?? [];
  if (!name) throw new InvalidInputError("workers: name a function, as in lambda://my-function");
  const parameters = new URLSearchParams(query);
  const unknown = [...parameters.keys()].find((key) => !PARAMETERS.includes(key));
  if (unknown !== undefined) {
    throw new InvalidInputError(
      `workers: lambda:// takes ${PARAMETERS.join(" and ")}, not ${quote(unknown)}`,
    );
  }
  const endpoint = parameters.get("endpoint") ?? undefined;
  if (endpoint !== undefined && !/^https?:\/\/[^@]+$/.test(endpoint))
    throw new InvalidInputError('workers: "endpoint" must be a URL such as http://127.0.0.1:3002');
  const region = parameters.get("region") ?? /^arn:[^:]+:lambda:([^:]+):/.exec(name)?.[1];
  return { name, base: base.replace(/\/$/, ""), region, endpoint };
}

export async function lambdaTransport(url: string) {
  const { name, base, region, endpoint } = parse(url);
  const { LambdaClient, InvokeCommand } = await loadSdk(SDK);
  // The pool repeats what fails. The SDK's 50 sockets would make a wide search wait for itself.
  const agent = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY };
  const requestHandler = { httpAgent: agent, httpsAgent: agent };
  const client = new LambdaClient({ region, endpoint, maxAttempts: 1, requestHandler });

  return async ({ path, headers, body, signal }: WorkerRequest) => {
    const event = {
      version: "2.0",
      rawPath: base + path,
      rawQueryString: "",
      headers: { host: "localhost", ...headers },
      requestContext: { stage: "$default", http: { method: "POST", path: base + path } },
      body,
      isBase64Encoded: false,
    };
    const payload = new TextEncoder().encode(JSON.stringify(event));
    if (payload.length > MAX_EVENT_BYTES) return TOO_LARGE;
    const command = new InvokeCommand({ FunctionName: name, Payload: payload });
    const { Payload, FunctionError } = await client.send(command, { abortSignal: signal });
    const result = JSON.parse(new TextDecoder().decode(Payload) || "null");
    if (FunctionError) throw new Error(`the function failed: ${quote(result?.errorMessage)}`);
    if (typeof result?.statusCode !== "number" || typeof result.body !== "string")
      throw new Error("the function's handler is not one that toLambda has made");
    return { status: result.statusCode as number, body: result.body as string };
  };
}
