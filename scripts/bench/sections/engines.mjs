import { bodySchema, corpus } from "../corpus.mjs";
import { measure, varve } from "../measure.mjs";
import { luceneCommand, scratch, sizeOf } from "../setup.mjs";

export default async function engines(report) {
  const [ours, theirs] = [scratch("varve"), scratch("lucene")];
  const mine = await varve(["add", ours, corpus(), "--schema", bodySchema()]);
  const lucene = await measure([...luceneCommand(), "index", theirs, corpus()]);
  report.table("Indexing", [
    { Engine: "Varve", Seconds: mine.seconds, "Disk MB": sizeOf(ours) / 1e6 },
    { Engine: "Lucene", Seconds: lucene.seconds, "Disk MB": sizeOf(theirs) / 1e6 },
  ]);
  report.target("Indexing speed against Lucene's", lucene.seconds / mine.seconds, { atLeast: 2 });
}
