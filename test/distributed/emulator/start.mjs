// Runs serverless-offline's Invoke API on loopback: start.mjs INSTALLED PORT FOLDER ENVIRONMENT
// The function "search" is FOLDER/index.handler. The Serverless Framework itself, which has
// telemetry and checks for updates, is not used.
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [installed, port, folder, environment] = process.argv.slice(2);
const entry = join(installed, "node_modules/serverless-offline/src/lambda/index.js");
const { default: Lambda } = await import(pathToFileURL(entry));
const provider = { runtime: "nodejs20.x", region: "us-east-1", timeout: 60 };
const lambda = new Lambda(
  { config: { servicePath: folder }, service: { provider } },
  { host: "127.0.0.1", lambdaPort: Number(port), terminateIdleLambdaTime: 600 },
);
const search = { name: "search", handler: "index.handler", environment: JSON.parse(environment) };
lambda.create([{ functionKey: "search", functionDefinition: search }]);
await lambda.start();
process.send("ready");
