// Recognises the wrappers that well-known services put around their records.

interface KnownWrapper {
  readonly name: string;
  /** The dotted path of its records. */
  readonly path: string;
  /** `has` tells whether the wrapper has a key. An array's elements are written as `[]`. */
  matches(has: (path: string) => boolean, topLevelKeys: number): boolean;
}

const HIT_COUNTS = ["nbHits", "estimatedTotalHits", "totalHits", "processingTimeMs", "out_of"];

const WRAPPERS: readonly KnownWrapper[] = [
  {
    name: "a CloudTrail log",
    path: "Records",
    matches: (has, topLevelKeys) => has("Records[]") && topLevelKeys === 1,
  },
  {
    name: "a collection of features",
    path: "features",
    matches: (has) =>
      has("features[]") &&
      (has("type=FeatureCollection") ||
        has("features[].type=Feature") ||
        has("features[].geometry") ||
        has("objectIdFieldName")),
  },
  {
    name: "a search response",
    path: "hits.hits",
    matches: (has) => has("hits.hits[]") && !has("id"),
  },
  {
    name: "a search response",
    path: "hits",
    matches: (has) =>
      has("hits[]") &&
      !has("id") &&
      (HIT_COUNTS.some(has) || has("hits[].objectID") || has("hits[]._formatted")),
  },
  {
    name: "a search response",
    path: "response.docs",
    matches: (has) => has("response.docs[]") && has("response.numFound"),
  },
];

const TOKEN = /"(?:[^"\\\n]|\\.)*"(\s*:)?|[[\]{}]/g;
const MAX_DEPTH = 4;

/** For each top-level value that begins in `start`, the paths of its keys and arrays. */
function outlines(start: string): { paths: Set<string>; keys: number }[] {
  const values: { paths: Set<string>; keys: number }[] = [];
  const open: string[] = [];
  let path = "";
  for (const [token, colon] of start.matchAll(TOKEN)) {
    if (open.length === 0) values.push({ paths: new Set(), keys: 0 });
    const value = values[values.length - 1];
    if (token === "}" || token === "]") {
      open.pop();
      path = open.at(-1) ?? "";
    } else if (open.length > MAX_DEPTH) {
      if (token.length === 1) open.push("");
    } else if (token.length === 1) {
      if (token === "[") path += "[]";
      value.paths.add(path);
      open.push(path);
    } else if (colon) {
      const key = token.slice(1, -1 - colon.length);
      path = open.length === 1 ? key : `${open.at(-1)}.${key}`;
      value.paths.add(path);
      if (open.length === 1) value.keys++;
    } else if (token.startsWith('"Feature')) value.paths.add(`${path}=${token.slice(1, -1)}`);
  }
  return values;
}

/**
 * The wrapper that every top-level value in `start`, the first part of a file, is an instance of.
 */
export function findWrapper(start: string): KnownWrapper | undefined {
  if (!/^\s*\{/.test(start) || !/"(Records|features|hits|docs)"\s*:/.test(start)) return undefined;
  const values = outlines(start);
  // The last of several values may be cut off before the keys that would tell.
  if (values.length > 2) values.pop();
  return WRAPPERS.find((wrapper) =>
    values.every(({ paths, keys }) => wrapper.matches((path) => paths.has(path), keys)),
  );
}
