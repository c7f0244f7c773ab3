// One search in a new process: cold-driver.mjs RELEASE LOCATION ENDPOINT QUERY OPTIONS
// Prints the time from opening the index to the hits, the hits' scores, and the peak memory.
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [root, location, endpoint, query, options] = process.argv.slice(2);
const load = (name) => import(pathToFileURL(join(root, "dist", name)));
const [{ openIndex }, { S3Directory }] = await Promise.all([load("index.js"), load("s3.js")]);
const directory = new S3Directory(location, {
  endpoint,
  region: "us-east-1",
  pathStyle: true,
  credentials: { accessKeyId: "benchmark", secretAccessKey: "benchmark" },
});
const began = performance.now();
const { hits } = await (await openIndex(directory)).search(query, JSON.parse(options));
const ms = performance.now() - began;
const peakMb = (process.resourceUsage().maxRSS * 1024) / 1e6;
console.log(JSON.stringify({ ms, peakMb, scores: hits.map(({ score }) => score) }));
process.exit(0);
