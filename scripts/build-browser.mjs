// Bundles `varve/browser` and the search box into dist/browser. Those files import no package, so
// a page can load them as they are, and `varve publish --search-box` can copy them to a site.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { build } from "esbuild";
import { minifySync } from "vite";
import { licencesOf } from "./licences.mjs";

const ENGINE = "src/browser.ts";
const OUT = "dist/browser";

/**
 * The modules under src/ that a search for words does not need, by the start of their paths. Each
 * group is fetched when a search first calls into it: see src/publish/deferred-code.ts.
 */
const DEFERRED = {
  typeahead: [
    "search/typeahead/",
    "search/plans/{expansion,fuzzy,exact}",
    "search/query/patterns/{automaton,stems,unions,walker,ranges}",
    "search/scorers/{phrase,sloppy-phrase,at-least}",
    "codec/postings/phrase-kernel",
  ],
  filters: [
    "search/query/{filter,geo,json,synonyms,values}",
    "search/query/patterns/expressions",
    "search/plans/{columns,json-keys}",
    "search/{cursor,near-name,scan}",
    "search/collectors/sort/boost",
    "reader/json-{columns,terms}",
    "schema/{convert,edit,spellings}",
    "schema/json/keys",
    "schema/vectors/",
    "codec/{columns,deletions,documents/by-column,documents/deflated}",
    "segment/{column,updated-}",
  ],
};

const SETTINGS = {
  bundle: true,
  format: "esm",
  target: "es2022",
  charset: "utf8",
  minify: true,
  metafile: true,
  logLevel: "warning",
  logOverride: { "ignored-bare-import": "silent" },
};

function groupOf(file) {
  const matches = (start) =>
    new RegExp(
      `^src/${start.replace(/\{(.*)\}/, (_, list) => `(${list.replaceAll(",", "|")})`)}`,
    ).test(file);
  return Object.keys(DEFERRED).find((group) => DEFERRED[group].some(matches));
}

const callablesOf = (source) =>
  [...source.matchAll(/^export (?:async )?(?:function\*?|class) (\w+)/gm)].map((match) => match[1]);

/** The constants that are plain numbers, each as `[statement, name]`. They can be copied. */
const numbersOf = (source) => [...source.matchAll(/^export const (\w+) = [\d_ *<]+;$/gm)];

/** Whether stand-ins will do: all that `source` imports from `target` is a number, or is called. */
function takesStandIns(source, specifier, target) {
  const usable = [...callablesOf(target), ...numbersOf(target).map(([, name]) => name)];
  const clauses = [...source.matchAll(/^(import|export) \{([^}]*)\} from "(.+)"/gm)];
  return clauses
    .filter(([, , , from]) => from === specifier)
    .flatMap(([, , names]) => names.split(",").map((name) => name.trim()))
    .filter((name) => name !== "" && !name.startsWith("type "))
    .every((name) => usable.includes(name) && !new RegExp(`extends ${name}\\b`).test(source));
}

/**
 * Puts stand-ins in the place of the deferred modules. A module that takes more than functions from
 * one of them gets the real module, which costs bytes and nothing else.
 */
function deferCode(root) {
  const read = (file) => readFileSync(join(root, file), "utf8");
  const inRoot = (path) => relative(root, path).replaceAll("\\", "/");
  const keyOf = (file, name) => `${name}_${file.replace(/\W/g, "_")}`.replace(/_src|_ts$/g, "");
  const files = readdirSync(join(root, "src"), { recursive: true })
    .map((name) => inRoot(join(root, "src", name)))
    .filter((file) => file.endsWith(".ts"))
    .sort();
  const sourceOf = {
    standIns: (file) =>
      `import { deferred } from "./src/publish/deferred-code.ts";
      import group from "group:${groupOf(file)}";
      ${numbersOf(read(file))
        .map(([statement]) => statement)
        .join("\n")}
      ${callablesOf(read(file))
        .map(
          (name) =>
            `export const ${name} = /* @__PURE__ */ deferred(group, "${keyOf(file, name)}");`,
        )
        .join("\n")}`,
    group: (name) => `export default { load: () => import("members:${name}") };`,
    members: (name) =>
      files
        .filter((file) => groupOf(file) === name)
        .flatMap((file) =>
          callablesOf(read(file)).map(
            (each) => `export { ${each} as ${keyOf(file, each)} } from "./${file}";`,
          ),
        )
        .concat(`import "./${ENGINE}";`)
        .join("\n"),
  };
  return {
    name: "defer code",
    setup(bundler) {
      bundler.onResolve({ filter: /^(group|members):/ }, ({ path }) => {
        const [namespace, name] = path.split(":");
        return { namespace, path: name };
      });
      bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, importer, resolveDir, kind }) => {
        const [from, file] = [
          inRoot(importer),
          inRoot(join(resolveDir, path)).replace(/js$/, "ts"),
        ];
        const group = groupOf(file);
        if (!group || group === groupOf(from) || kind !== "import-statement") return undefined;
        return takesStandIns(read(from), path, read(file))
          ? { namespace: "standIns", path: file, sideEffects: false }
          : undefined;
      });
      for (const [namespace, source] of Object.entries(sourceOf))
        bundler.onLoad({ filter: /./, namespace }, ({ path }) => ({
          contents: source(path),
          resolveDir: root,
        }));
    },
  };
}

/** Lets every lazy module reach the whole engine, so that esbuild keeps that in one file. */
function engineInOneFile(root) {
  const lazy = new Set();
  return {
    name: "engine in one file",
    setup(bundler) {
      bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir, kind }) => {
        if (kind === "dynamic-import") lazy.add(join(resolveDir, path).replace(/js$/, "ts"));
      });
      bundler.onLoad({ filter: /\.ts$/, namespace: "file" }, ({ path }) => {
        const reach = `\nimport ${JSON.stringify(join(root, ENGINE))};`;
        return lazy.has(path)
          ? { contents: readFileSync(path, "utf8") + reach, loader: "ts" }
          : undefined;
      });
    },
  };
}

/** The files that loading `file` loads at once, as paths from dist/browser. */
function loadedWith(outputs, file) {
  const files = new Set([file]);
  for (const each of files) {
    for (const { path, kind } of outputs[each].imports)
      if (kind === "import-statement") files.add(path);
  }
  return [...files].map((path) => `.${path.slice(OUT.length)}`);
}

export async function buildBrowser(root) {
  const { metafile } = await build({
    ...SETTINGS,
    absWorkingDir: root,
    entryPoints: { engine: ENGINE },
    outdir: OUT,
    entryNames: "search-box/[name]-[hash]",
    chunkNames: "search-box/[name]-[hash]",
    splitting: true,
    plugins: [engineInOneFile(root), deferCode(root)],
  });
  const { outputs } = metafile;
  // This second minifier takes off a few kB more.
  for (const file of Object.keys(outputs)) {
    const { code, errors } = minifySync(file, readFileSync(join(root, file), "utf8"), {
      module: true,
      compress: { target: SETTINGS.target },
    });
    if (errors.length > 0) throw new Error(`${file}: ${errors[0].message}`);
    writeFileSync(join(root, file), code);
  }
  const [engine, typeahead] = [ENGINE, "members:typeahead"].map((entry) =>
    loadedWith(
      outputs,
      Object.keys(outputs).find((file) => outputs[file].entryPoint === entry),
    ),
  );
  // The engine's entry only names its chunks. A copy of it saves a page a round trip.
  const entry = readFileSync(join(root, OUT, engine[0]), "utf8");
  writeFileSync(join(root, OUT, "index.js"), entry.replace(/(["`])\.\//g, "$1./search-box/"));
  await build({
    ...SETTINGS,
    absWorkingDir: root,
    entryPoints: {
      "search-box": "widget/search-box.ts",
      instantsearch: "src/integrations/instantsearch/index.ts",
    },
    outdir: OUT,
    loader: { ".css": "text" },
    define: { ENGINE_FILES: JSON.stringify([...new Set([...engine, ...typeahead])]) },
  });
  const own = `==== varve\n\n${readFileSync(join(root, "LICENSE"), "utf8").trim()}\n\n`;
  const licences = own + licencesOf(root, metafile, "The search box");
  writeFileSync(join(root, OUT, "search-box.LICENSES.txt"), licences);
  return metafile;
}
