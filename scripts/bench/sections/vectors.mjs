// Nearest neighbours beside LanceDB: recall with default settings, warm latency at that recall, cold reads and memory.
import { fileURLToPath } from "node:url";
import { openIndex } from "../../../dist/index.js";
import { DIMENSIONS } from "../embeddings.mjs";
import { mean, measure } from "../measure.mjs";
import { scratch } from "../setup.mjs";
import { LanceTable } from "../vectors/lancedb.mjs";
import { QUERIES, vectorSet } from "../vectors/truth.mjs";
import { build, FILTERS, query } from "../vectors/varve.mjs";

/** For each set, the percentages that its filters let pass, and LanceDB's indexes. */
const SETS = {
  dictionary: {
    percentages: [100, 10, 1],
    indexes: ["IVF_HNSW_SQ", "IVF_RQ", "IVF_RQ_8_BITS", "IVF_FLAT"],
  },
  weak: { percentages: [100, 10], indexes: ["IVF_RQ", "IVF_RQ_8_BITS", "IVF_FLAT"] },
};
/** LanceDB's recall counts as equal from this far below Varve's. */
const TOLERANCE = 0.005;
const BUDGET_MB = 32;
const MEMORY = fileURLToPath(new URL("../vectors/memory.mjs", import.meta.url));

const floatBytes = ({ vectors }) => 4 * DIMENSIONS * vectors.length;

class Cases {
  indexes = [];
  warm = [];
  cold = [];

  constructor(report) {
    this.report = report;
  }

  async index(Index, folder, set, figures) {
    const { segments, bytes } = await (await openIndex(folder)).info();
    const sizes = {
      Vectors: set.vectors.length,
      Segments: segments.length,
      "Size / floats": bytes / floatBytes(set),
    };
    this.indexes.push({ Index, ...sizes, ...figures });
  }

  async varve(Case, folder, set, percentage, filterOf) {
    const { recall, ms, firstMs, cold } = await query(folder, set, percentage, filterOf);
    const rounds = Math.max(...cold.map((stats) => stats.rounds));
    const shares = cold.map((stats) => (100 * stats.bytes) / floatBytes(set));
    this.warm.push({
      Case,
      Engine: "Varve",
      Settings: "default",
      "Recall@10": recall,
      ms,
      "New query ms": firstMs,
    });
    this.cold.push({
      Case,
      "Rounds, most": rounds,
      Requests: mean(cold.map((stats) => stats.requests)),
      "% of vector bytes": mean(shares),
      "%, most": Math.max(...shares),
    });
    this.report.target(`${Case}: recall@10`, recall, { atLeast: 0.95 });
    this.report.target(`${Case}: cold rounds`, rounds, { atMost: 6 });
    this.report.target(`${Case}: cold % of vector bytes, most`, Math.max(...shares), {
      atMost: 10,
    });
    return { recall, ms };
  }

  /** The time of the fastest index that reaches `recall`. If none does, that of the fastest of all. */
  async lance(Case, tables, percentage, recall) {
    const runs = [];
    for (const table of tables) {
      const run = await table.best(percentage, recall - TOLERANCE);
      const Settings = Object.entries(run.settings)
        .map((pair) => pair.join(" "))
        .join(", ");
      this.warm.push({
        Case,
        Engine: `LanceDB ${table.name}`,
        Settings,
        "Recall@10": run.recall,
        ms: run.ms,
      });
      runs.push(run);
    }
    const equal = runs.filter((run) => run.recall >= recall - TOLERANCE);
    return Math.min(...(equal.length > 0 ? equal : runs).map((run) => run.ms));
  }

  async besideLance(set) {
    const { kind } = set;
    const folder = scratch("vectors");
    const began = performance.now();
    await build(folder, set.vectors);
    await this.index(kind, folder, set, { Seconds: (performance.now() - began) / 1000 });
    const tables = [];
    for (const name of SETS[kind].indexes) tables.push(await LanceTable.open(set, name));
    for (const percentage of SETS[kind].percentages) {
      const Case = percentage < 100 ? `${kind}, ${percentage}% pass` : kind;
      const { recall, ms } = await this.varve(Case, folder, set, percentage);
      const peerMs = await this.lance(Case, tables, percentage, recall);
      this.report.target(`${Case}: warm latency / LanceDB's`, ms / peerMs, { atMost: 1 });
    }
    for (const table of tables) table.close();
    if (kind === "dictionary")
      await this.varve(`${kind}, 10% pass a range`, folder, set, 10, FILTERS.range);
  }

  async inSmallBudget(set) {
    const folder = scratch("vectors");
    const flags = ["--expose-gc", "--no-concurrent-array-buffer-sweeping"];
    for (const [command, done] of Object.entries({ build: "built", merge: "merged" })) {
      const Case = `${set.kind}, ${done} in ${BUDGET_MB} MiB`;
      const alive = Number(
        (await measure([process.execPath, ...flags, MEMORY, command, folder, BUDGET_MB])).stdout,
      );
      await this.index(Case, folder, set, { "Most MiB alive": alive });
      this.report.target(`${Case}: most MiB alive`, alive, { atMost: BUDGET_MB });
      await this.varve(Case, folder, set, 100);
    }
  }
}

export default async (report) => {
  const cases = new Cases(report);
  for (const kind of Object.keys(SETS)) {
    const set = vectorSet(kind);
    await cases.besideLance(set);
    if (kind === "dictionary") await cases.inSmallBudget(set);
  }
  scratch("vectors");
  report.note(
    `dictionary: the entries' tf-idf weights over 20,000 words, reduced to ${DIMENSIONS} dimensions by latent semantic ` +
      "analysis. weak: Gaussian noise around 1,000 centres that explain 5% of the variance. The metric is cosine, and " +
      `the ${QUERIES} queries are held out of the index.`,
  );
  report.table("Indexes", cases.indexes);
  report.table("Warm queries on a local folder, median", cases.warm);
  report.note(
    "ms is for queries that have been run before, in both engines. A new query finds the codes in the cache, and reads " +
      "its candidates from the folder. Varve returns whole documents, LanceDB ids. A filter uses a keyword field in " +
      "Varve and a bitmap index in LanceDB; a range uses a number field. Each of LanceDB's indexes has the fastest of " +
      `the settings tried whose recall is at most ${TOLERANCE} below Varve's, or else those with the highest recall.`,
  );
  report.table("Cold queries", cases.cold);
};
