import { once } from "node:events";
import { createReadStream, existsSync, readdirSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";

function listing(folder, query) {
  const prefix = query.get("prefix").replace(/^index\//, "");
  const parent = dirname(`${prefix}x`);
  const names = existsSync(join(folder, parent)) ? readdirSync(join(folder, parent)) : [];
  const keys = names.map((name) => join(parent, name)).filter((key) => key.startsWith(prefix));
  const contents = keys.sort().map((key) => `<Contents><Key>index/${key}</Key></Contents>`);
  return `<ListBucketResult><IsTruncated>false</IsTruncated>${contents.join("")}</ListBucketResult>`;
}

/**
 * Shows an index in a folder as `s3://archive/index`, on loopback. It answers the listings and reads
 * of a search, and so spares uploading tens of gigabytes to a real server on the same disk.
 */
export async function serveFolder(folder) {
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
    if (request.method !== "GET") return response.writeHead(405).end();
    if (searchParams.has("list-type")) return response.end(listing(folder, searchParams));
    const path = join(folder, pathname.replace(/^\/archive\/index\//, ""));
    if (!existsSync(path))
      return response.writeHead(404).end("<Error><Code>NoSuchKey</Code></Error>");
    const { size } = statSync(path);
    const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? "");
    const start = Number(range?.[1] ?? 0);
    const end = Math.min(size - 1, Number(range?.[2] || size));
    response.writeHead(range ? 206 : 200, {
      "content-length": end - start + 1,
      ...(range && { "content-range": `bytes ${start}-${end}/${size}` }),
    });
    return createReadStream(path, { start, end }).pipe(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    location: "s3://archive/index",
    endpoint: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}
