// Object stores for tests and benchmarks, on free loopback ports. Each start gives:
//
//   location(prefix?)   a location in the store; without a prefix, one that has not been used
//   env                 the variables with which a process reaches it: pass them to a child, or assign to process.env
//   options             the same as options for S3Directory or AzureDirectory, which needs no environment
//   endpoint, bucket    for other clients
//   stop()
//
// VARVE_TEST_S3_ENDPOINT puts another S3 store in the place of the local one. It goes with
// VARVE_TEST_S3_BUCKET, VARVE_TEST_S3_ACCESS_KEY_ID, VARVE_TEST_S3_SECRET_ACCESS_KEY and, if need
// be, VARVE_TEST_S3_REGION.

import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp } from "node:fs/promises";
import { createRequire } from "node:module";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const START_TIMEOUT_MS = 90_000;

/** Keeps the SDKs from whatever accounts this machine is set up for. */
export const ISOLATED_ENV = {
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
  AWS_PROFILE: "",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  AWS_SESSION_TOKEN: "",
  AWS_ENDPOINT_URL_S3: "",
  NO_PROXY: ["127.0.0.1", process.env.NO_PROXY ?? process.env.no_proxy].filter(Boolean).join(","),
};

const unused = () => randomUUID().slice(0, 13);

export async function startS3() {
  return asS3Server(process.env.VARVE_TEST_S3_ENDPOINT ? await joinS3() : await startMiniflare());
}

/**
 * A production S3 server, which needs Debian 12. The first start fetches it. `variables` point
 * `startS3` at it.
 */
export async function startCeph() {
  const script = fileURLToPath(new URL("../../scripts/ceph.sh", import.meta.url));
  const env = { ...process.env, CEPH_RUN: await mkdtemp(join(tmpdir(), "varve-ceph-run-")) };
  const ceph = (command) => promisify(execFile)("bash", [script, command], { env });
  const stop = async () => {
    await ceph("stop");
  };
  await ceph("fetch");
  const { stdout } = await started("Ceph", ceph("start"), stop);
  const variables = Object.fromEntries(
    [...stdout.matchAll(/^export (\w+)=(.*)$/gm)].map((line) => line.slice(1)),
  );
  return { ...asS3Server({ ...s3Settings(variables), root: "", stop }), variables };
}

function asS3Server({ endpoint, bucket, region, credentials, root, stop }) {
  return {
    endpoint,
    bucket,
    location: (prefix = unused()) => `s3://${bucket}/${root}${prefix}`,
    options: { endpoint, region, credentials },
    env: {
      ...ISOLATED_ENV,
      AWS_ENDPOINT_URL: endpoint,
      AWS_REGION: region,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    },
    stop,
  };
}

async function startMiniflare() {
  const { Miniflare } = await import("miniflare");
  const credentials = { accessKeyId: "testkey", secretAccessKey: "testsecret" };
  const server = new Miniflare({
    host: "127.0.0.1",
    port: 0,
    cf: false,
    telemetry: { enabled: false },
    modules: true,
    script: "export default { fetch: () => new Response(null, { status: 404 }) }",
    r2Buckets: { BUCKET: { id: "test", s3Credentials: credentials } },
    // The runtime warns on every upload in parts.
    handleRuntimeStdio: (...streams) => streams.map((stream) => stream.resume()),
  });
  const stop = () => server.dispose();
  const { origin } = await started("miniflare", server.ready, stop);
  return {
    endpoint: `${origin}/cdn-cgi/local/r2/s3`,
    bucket: "test",
    region: "us-east-1",
    credentials,
    root: "",
    stop,
  };
}

function s3Settings(variables) {
  const setting = (name, fallback) => {
    const value = variables[`VARVE_TEST_S3_${name}`] || fallback;
    if (!value) throw new Error(`VARVE_TEST_S3_${name} is not set`);
    return value;
  };
  const credentials = {
    accessKeyId: setting("ACCESS_KEY_ID"),
    secretAccessKey: setting("SECRET_ACCESS_KEY"),
  };
  return {
    endpoint: setting("ENDPOINT"),
    bucket: setting("BUCKET"),
    region: setting("REGION", "us-east-1"),
    credentials,
  };
}

/** Works under a prefix of its own in a bucket that exists, and removes what it wrote there. */
async function joinS3() {
  const { endpoint, bucket, region, credentials } = s3Settings(process.env);
  const { S3, paginateListObjectsV2 } = await import("@aws-sdk/client-s3");
  const client = new S3({ endpoint, region, credentials, forcePathStyle: true });
  const root = `varve-test-${unused()}/`;
  const ours = { Bucket: bucket, Prefix: root };
  await started(endpoint, client.listObjectsV2(ours), () => client.destroy());
  const stop = async () => {
    for await (const { Contents = [] } of paginateListObjectsV2({ client }, { ...ours })) {
      await Promise.all(Contents.map(({ Key }) => client.deleteObject({ Bucket: bucket, Key })));
    }
    client.destroy();
  };
  return { endpoint, bucket, region, credentials, root, stop };
}

export async function startAzure() {
  const [account, key, bucket] = ["varvetest", btoa("not a secret"), "test"];
  const main = createRequire(import.meta.url).resolve("azurite/dist/src/blob/main.js");
  // The server ends when its input does, so it cannot outlive a test process that is killed.
  const tether = "data:text/javascript,process.stdin.on('end',()=>process.exit()).resume()";
  const flags =
    "--blobHost 127.0.0.1 --blobPort 0 --inMemoryPersistence --skipApiVersionCheck --disableTelemetry --silent";
  const child = spawn(process.execPath, ["--import", tether, main, ...flags.split(" ")], {
    cwd: tmpdir(),
    env: { ...process.env, AZURITE_ACCOUNTS: `${account}:${key}` },
  });
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill("SIGKILL");
    await exited;
  };
  const listening = new Promise((resolve, reject) => {
    let output = "";
    const hear = (chunk) => {
      output += chunk;
      const address = /listens on (http:\S+)\s/.exec(output);
      if (address) resolve(address[1]);
    };
    child.stdout.on("data", hear);
    child.stderr.on("data", hear);
    exited.then(() => reject(new Error(output)), reject);
  });
  const [origin, { ContainerClient, ContainerSASPermissions }] = await started(
    "Azurite",
    Promise.all([listening, import("@azure/storage-blob")]),
    stop,
  );
  const endpoint = `${origin}/${account}`;
  const connectionString = `DefaultEndpointsProtocol=http;AccountName=${account};AccountKey=${key};BlobEndpoint=${endpoint}`;
  const container = new ContainerClient(connectionString, bucket);
  await started("Azurite", container.create(), stop);
  return {
    container,
    /** The container's URL, with a signature that allows these letters, such as "rl", for a day. */
    signedUrl: (letters) =>
      container.generateSasUrl({
        permissions: ContainerSASPermissions.parse(letters),
        expiresOn: new Date(Date.now() + 86_400_000),
      }),
    endpoint,
    bucket,
    location: (prefix = unused()) => `az://${bucket}/${prefix}`,
    options: { endpoint, account, accountKey: key },
    env: { ...ISOLATED_ENV, AZURE_STORAGE_CONNECTION_STRING: connectionString },
    stop,
  };
}

async function started(name, ready, stop) {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(reject, START_TIMEOUT_MS, new Error("it took too long"));
  });
  try {
    return await Promise.race([ready, late]);
  } catch (cause) {
    await Promise.allSettled([stop()]);
    throw new Error(`${name} did not start: ${cause.message}`, { cause });
  } finally {
    clearTimeout(timer);
  }
}
