// LanceDB's side: several kinds of index, each with the fastest settings that reach a given recall.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { DIMENSIONS } from "../embeddings.mjs";
import { cached, requirePeer } from "../setup.mjs";
import { K, trial } from "./truth.mjs";

const distanceType = "cosine";
const QUERIES_TO_CHOOSE_BY = 15;
const LADDERS_TO_CHOOSE_FROM = 2;
/** Each list of probes ends with all partitions. */
const PROBES = [2, 4, 8, 12, 16, 24, 1000];
const FLAT_PROBES = [8, 16, 32, 64, 96, 128, 192, 256];
const BEAMS = [50, 100, 200, 400, 800, 1600, 3200];

/** For each refine factor, settings along which recall and time both rise. */
const ladders = (name, steps, factors) =>
  factors.map((refineFactor) =>
    steps.map((step) => ({ [name]: step, ...(refineFactor && { refineFactor }) })),
  );

const LANCE_INDEXES = {
  IVF_HNSW_SQ: {
    make: (Index) => Index.hnswSq({ distanceType }),
    ladders: ladders("ef", BEAMS, [undefined, 2]),
  },
  IVF_RQ: {
    make: (Index) => Index.ivfRq({ distanceType }),
    ladders: ladders("nprobes", PROBES, [3, 5, 8, 15, 40, 100]),
  },
  IVF_RQ_8_BITS: {
    make: (Index) => Index.ivfRq({ distanceType, numBits: 8 }),
    ladders: ladders("nprobes", PROBES, [undefined, 2]),
  },
  IVF_FLAT: {
    make: (Index) => Index.ivfFlat({ distanceType, numPartitions: 256, sampleRate: 64 }),
    ladders: ladders("nprobes", FLAT_PROBES, [undefined]),
  },
};

/** One table with one vector index. It is kept from run to run, and so is the recall that each setting gave. */
export class LanceTable {
  static async open(set, name) {
    const { connect, Index } = requirePeer("@lancedb/lancedb");
    const folder = cached(`vectors-${set.kind}-${name}`);
    const db = await connect(folder);
    const recallsFile = `${folder}/recalls.json`;
    if (!existsSync(recallsFile)) {
      const table = await db.createTable("vectors", arrowTable(set.vectors), { mode: "overwrite" });
      await table.createIndex("vector", { config: LANCE_INDEXES[name].make(Index) });
      await table.createIndex("n", { config: Index.bitmap() });
      writeFileSync(recallsFile, "{}");
    }
    return new LanceTable(set, name, await db.openTable("vectors"), recallsFile);
  }

  constructor(set, name, table, recallsFile) {
    Object.assign(this, {
      set,
      name,
      table,
      recallsFile,
      recalls: JSON.parse(readFileSync(recallsFile, "utf8")),
    });
  }

  run(percentage, settings, count) {
    const search = async (vector) => {
      let query = this.table
        .vectorSearch(vector)
        .distanceType(distanceType)
        .select(["id", "_distance"])
        .limit(K);
      for (const [name, value] of Object.entries(settings)) query = query[name](value);
      if (percentage < 100) query = query.where(`n < ${percentage}`);
      return [...(await query.toArrow()).getChild("id")];
    };
    return trial(this.set, percentage, search, count);
  }

  async recall(percentage, settings) {
    const key = JSON.stringify([percentage, settings]);
    this.recalls[key] ??= (await this.run(percentage, settings)).recall;
    writeFileSync(this.recallsFile, JSON.stringify(this.recalls));
    return this.recalls[key];
  }

  /** The lowest step of a ladder that reaches `wanted`, or else the highest. */
  async climb(ladder, percentage, wanted) {
    let [low, high] = [0, ladder.length - 1];
    if ((await this.recall(percentage, ladder[high])) < wanted) low = high;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((await this.recall(percentage, ladder[middle])) >= wanted) high = middle;
      else low = middle + 1;
    }
    return { settings: ladder[low], recall: await this.recall(percentage, ladder[low]) };
  }

  /** The fastest settings that reach `wanted`, or else those that come closest, with what they give when warm. */
  async best(percentage, wanted) {
    const steps = [];
    for (const ladder of LANCE_INDEXES[this.name].ladders) {
      if (steps.filter((step) => step.recall >= wanted).length === LADDERS_TO_CHOOSE_FROM) break;
      steps.push(await this.climb(ladder, percentage, wanted));
    }
    const reached = Math.min(wanted, Math.max(...steps.map((step) => step.recall)));
    const timed = [];
    for (const { settings } of steps.filter((step) => step.recall >= reached)) {
      await this.run(percentage, settings, QUERIES_TO_CHOOSE_BY);
      timed.push({ settings, ...(await this.run(percentage, settings, QUERIES_TO_CHOOSE_BY)) });
    }
    const [{ settings }] = timed.sort((a, b) => a.ms - b.ms);
    await this.run(percentage, settings);
    return { settings, ...(await this.run(percentage, settings)) };
  }

  close() {
    this.table.close();
  }
}

function arrowTable(vectors) {
  const arrow = requirePeer("apache-arrow");
  const values = new Float32Array(vectors.length * DIMENSIONS);
  for (const [i, vector] of vectors.entries()) values.set(vector, i * DIMENSIONS);
  const type = new arrow.FixedSizeList(
    DIMENSIONS,
    new arrow.Field("item", new arrow.Float32(), true),
  );
  const child = arrow.makeData({ type: new arrow.Float32(), data: values });
  return new arrow.Table({
    id: arrow.makeVector(Int32Array.from(vectors.keys())),
    n: arrow.makeVector(Int32Array.from(vectors.keys(), (i) => i % 100)),
    vector: arrow.makeVector(arrow.makeData({ type, length: vectors.length, child })),
  });
}
