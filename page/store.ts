import type { IndexInfo } from "../src/api/info.js";
import type { SearchResult } from "../src/search/search.js";
import { draw, element, remark, span } from "./dom.js";
import { counted, milliseconds, number, size } from "./format.js";

const COLOURS = 6;
const MAX_ROWS = 60;

/** A segment has the same colour as a layer and in the waterfall. */
const colourOf = (segment: number) => (segment < 0 ? "" : `earth-${segment % COLOURS}`);

/** The segments as sediment: the first at the bottom, each as thick as it is large. */
export function drawLayers({ segments, bytes, deleted }: IndexInfo): void {
  if (segments.length === 0) return void draw("layers", remark("This commit has no documents."));
  const layers = segments.map((segment, i) =>
    element(
      "li",
      {
        class: colourOf(i),
        attributes: { title: segment.name },
        sizes: { share: segment.bytes / bytes, deleted: segment.deleted / segment.maxDoc },
      },
      span(
        "",
        counted(segment.maxDoc - segment.deleted, "doc"),
        segment.deleted > 0 && `, ${number(segment.deleted)} deleted`,
      ),
      span("", size(segment.bytes)),
    ),
  );
  const hatched = deleted > 0 ? ` · ${number(deleted)} deleted, hatched` : "";
  draw(
    "layers",
    element("ol", { class: "core" }, ...layers.reverse()),
    remark(`${counted(segments.length, "segment")} · ${size(bytes)}${hatched}`),
  );
}

export function drawWaterfall({ stats }: SearchResult, { segments }: IndexInfo): void {
  const { trace = [] } = stats;
  if (trace.length === 0) return void draw("waterfall", remark("None: all that it needed was in the cache."));
  const total = Math.max(0.001, ...trace.map(({ endMs }) => endMs));
  const rows = trace.slice(0, MAX_ROWS).map(({ operation, name, round, bytes, startMs, endMs }, i) => {
    const segment = segments.findIndex((each) => each.name === name);
    const ms = Math.max(0, endMs - startMs);
    const title = `${operation} ${name}: round ${round}, ${milliseconds(ms)}`;
    const sizes = { start: startMs / total, length: ms / total };
    return element(
      "li",
      { class: i > 0 && round !== trace[i - 1].round ? "round" : "", attributes: { title } },
      span("name", segment < 0 ? name.split("/")[0] : `segment ${segment + 1}`),
      span("track", element("span", { class: `bar ${colourOf(segment)}`, sizes })),
      span("count", size(bytes)),
    );
  });
  const sums = `${counted(stats.requests, "request")} in ${counted(stats.rounds, "round")}`;
  draw(
    "waterfall",
    element("ol", { class: "requests" }, ...rows),
    trace.length > MAX_ROWS && remark(`and ${number(trace.length - MAX_ROWS)} more`),
    remark(`${sums} · ${size(stats.bytes)} · ${milliseconds(total)}`),
  );
}
