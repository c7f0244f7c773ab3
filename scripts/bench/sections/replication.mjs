import { createHash } from "node:crypto";
import { devNull } from "node:os";
import { join } from "node:path";
import { openIndex } from "../../../dist/index.js";
import { startAzure, startCeph } from "../../../test/support/servers.mjs";
import { makeCertificate, startTls } from "../../../test/support/servers-tls.mjs";
import { bodySchema, corpus } from "../corpus.mjs";
import { measure, median, varve } from "../measure.mjs";
import { debian, scratch } from "../setup.mjs";

const QUERIES = ["whale", "white whale", "+water +plant -sea", '"of the genus"', "the of a"];
const RUNS = 3;

/** One digest of everything that an index exports, and of what it answers. */
async function fingerprint(location) {
  const index = await openIndex(location);
  const hash = createHash("sha256").update((await index.info()).id);
  for await (const doc of index.export()) hash.update(JSON.stringify(doc));
  for (const query of QUERIES) {
    const { hits } = await index.search(query, { limit: 100 });
    if (hits.length === 0) throw new Error(`${location} has no hit for ${query}`);
    hash.update(JSON.stringify([hits, await index.count(query)]));
  }
  await index.close();
  return hash.digest("hex");
}

async function replicate(from, to, env) {
  const { stdout, seconds, peakMb } = await varve(["replicate", from, to, "--json"], { env });
  return { ...JSON.parse(stdout), seconds, peakMb };
}

/**
 * The variables that send both tools to both servers over TLS. rclone is otherwise left at its
 * defaults.
 */
async function tlsEnv(ceph, azurite, certificate, secure) {
  return {
    NODE_EXTRA_CA_CERTS: certificate.path,
    AWS_ENDPOINT_URL: secure(ceph.endpoint),
    AZURE_STORAGE_CONNECTION_STRING: secure(azurite.env.AZURE_STORAGE_CONNECTION_STRING),
    RCLONE_CA_CERT: certificate.path,
    RCLONE_CONFIG: devNull,
    // rclone 1.60 does not start with this set.
    AWS_CA_BUNDLE: "",
    RCLONE_CONFIG_S3_TYPE: "s3",
    RCLONE_CONFIG_S3_PROVIDER: "Ceph",
    RCLONE_CONFIG_S3_ENDPOINT: secure(ceph.endpoint),
    RCLONE_CONFIG_S3_REGION: ceph.options.region,
    RCLONE_CONFIG_S3_ACCESS_KEY_ID: ceph.options.credentials.accessKeyId,
    RCLONE_CONFIG_S3_SECRET_ACCESS_KEY: ceph.options.credentials.secretAccessKey,
    RCLONE_CONFIG_AZ_TYPE: "azureblob",
    // Not an account and an endpoint, which rclone 1.60 would join into a host name.
    RCLONE_CONFIG_AZ_SAS_URL: secure(await azurite.signedUrl("rwdl")),
  };
}

async function build(scale) {
  const folder = scratch(`replication-${scale}`);
  await varve(["add", folder, corpus({ scale }), "--schema", bodySchema()]);
  return folder;
}

/** Takes the corpus round the three stores, and again after a change to one document. */
async function roundTrip(report, folder, ceph, azurite, env) {
  const names = ["folder", "Ceph", "Azurite", "folder"];
  const route = [
    folder,
    ceph.location(),
    azurite.location(),
    join(scratch("replication-back"), "index"),
  ];
  const rows = [];
  const index = await openIndex(folder);
  let share = 0;
  for (const pass of ["first", "second"]) {
    if (pass === "second")
      await index.put({ id: "1000", title: "Varve", body: "a yearly layer of sediment" });
    const expected = await fingerprint(folder);
    for (let i = 1; i < route.length; i++) {
      const { files, bytes, seconds } = await replicate(route[i - 1], route[i], env);
      if ((await fingerprint(route[i])) !== expected)
        throw new Error(`${route[i]} differs from ${folder}`);
      rows.push({
        Pass: pass,
        Step: `${names[i - 1]} → ${names[i]}`,
        Files: files,
        kB: bytes / 1e3,
        Seconds: seconds,
      });
      if (pass === "second") share = Math.max(share, bytes / (await index.info()).bytes);
    }
  }
  await index.close();
  report.table("The corpus, with identical exports and search results in every store", rows);
  report.target("Data moved by a second pass, in % of the index", 100 * share, { atMost: 1 });
}

/**
 * First copies from Ceph to Azurite, each tool in turn, as whole processes. The source holds one
 * commit and no more.
 */
async function race(folder, ceph, azurite, env) {
  const source = ceph.location();
  const { bytes, peakMb } = await replicate(folder, source, env);
  const rclone = (...args) =>
    measure(["rclone", ...args.map((arg) => arg.replace("://", ":"))], { env });
  const [ours, theirs, idle] = [[], [], []];
  for (let run = 0; run < RUNS; run++) {
    const targets = [azurite.location(), azurite.location()];
    ours.push(await replicate(source, targets[0], env));
    theirs.push(await rclone("copy", source, targets[1]));
    // What a process costs before it moves anything: Node's start, two SDKs and both manifests.
    idle.push(await replicate(source, targets[0], env));
    for (const target of targets) {
      const copied = JSON.parse((await rclone("size", "--json", target)).stdout).bytes;
      if (copied < bytes) throw new Error(`${target} has ${copied} bytes of ${bytes}`);
      // Azurite holds its blobs in memory.
      await rclone("delete", target);
    }
  }
  const seconds = (runs) => median(runs.map((run) => run.seconds));
  const peak = (runs) => Math.max(...runs.map((run) => run.peakMb));
  return {
    "Index MB": bytes / 1e6,
    "Varve s": seconds(ours),
    "Varve s, nothing to copy": seconds(idle),
    "rclone s": seconds(theirs),
    "Time against rclone": seconds(ours) / seconds(theirs),
    "Varve peak MB": Math.max(peakMb, peak(ours)),
    "rclone peak MB": peak(theirs),
  };
}

export default async function replication(report, { scale }) {
  debian("rclone", "/usr/bin/rclone");
  debian("openssl", "/usr/bin/openssl");
  const outer = { ...process.env };
  const servers = [];
  try {
    for (const start of [startCeph, startAzure]) servers.push(await start());
    const [ceph, azurite] = servers;
    Object.assign(process.env, ceph.env, azurite.env);
    const certificate = makeCertificate(scratch("replication-tls"));
    const fronts = [];
    for (const { endpoint } of [ceph, azurite]) fronts.push(await startTls(endpoint, certificate));
    servers.push(...fronts);
    const secure = (text) => fronts.reduce((result, front) => front.secure(result), text);
    const env = await tlsEnv(ceph, azurite, certificate, secure);
    const rows = [];
    for (const copies of new Set([1, scale])) {
      const folder = await build(copies);
      rows.push({ Corpus: `${copies}×`, ...(await race(folder, ceph, azurite, env)) });
      if (copies === 1) await roundTrip(report, folder, ceph, azurite, env);
    }
    report.table(`A first copy from Ceph to Azurite, over TLS (median of ${RUNS})`, rows);
    report.target(`Peak MB of a first copy, ${scale}×`, rows.at(-1)["Varve peak MB"], {
      atMost: 300,
    });
  } finally {
    for (const name of Object.keys(process.env)) if (!(name in outer)) delete process.env[name];
    Object.assign(process.env, outer);
    await Promise.all(servers.map((server) => server.stop()));
  }
}
