import type { IndexInfo } from "../src/api/info.js";
import type { SearchResult } from "../src/search/search.js";
import type { RequestTrace } from "../src/store/io.js";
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
        span("ordinal", String(i + 1)),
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

/** One row for the requests of one round to one file. They were sent side by side. */
function rowsOf(trace: readonly RequestTrace[]): RequestTrace[][] {
  const rows = new Map<string, RequestTrace[]>();
  for (const request of trace) {
    const key = `${request.round} ${request.name}`;
    rows.set(key, [...(rows.get(key) ?? []), request]);
  }
  return [...rows.values()];
}

export function drawWaterfall({ stats }: SearchResult, { segments }: IndexInfo): void {
  const { trace = [] } = stats;
  if (trace.length === 0)
    return void draw("waterfall", remark("None: all that it needed was in the cache."));
  const began = trace[0].startMs;
  const total = trace.reduce((latest, { endMs }) => Math.max(latest, endMs - began), 0.001);
  const rows = rowsOf(trace);
  const items = rows.slice(0, MAX_ROWS).map((requests, i) => {
    const [{ name, round }] = requests;
    const segment = segments.findIndex((each) => each.name === name);
    const bars = requests.map(({ operation, bytes, startMs, endMs }) => {
      const ms = Math.max(0, endMs - startMs);
      const title = `${operation} ${name}: round ${round}, ${size(bytes)}, ${milliseconds(ms)}`;
      const sizes = { start: (startMs - began) / total, length: ms / total };
      return element("span", { class: `bar ${colourOf(segment)}`, sizes, attributes: { title } });
    });
    return element(
      "li",
      { class: round === rows[i - 1]?.[0].round ? "" : "round" },
      span("", segment < 0 ? name.split("/")[0] : `segment ${segment + 1}`),
      span("track", ...bars),
      span("count", size(requests.reduce((sum, { bytes }) => sum + bytes, 0))),
    );
  });
  const sums = `${counted(stats.requests, "request")} in ${counted(stats.rounds, "round")}`;
  draw(
    "waterfall",
    remark(`${sums} · ${size(stats.bytes)} · ${milliseconds(total)}`),
    element("ol", { class: "requests" }, ...items),
    rows.length > MAX_ROWS && remark(`and ${counted(rows.length - MAX_ROWS, "more row")}`),
  );
}
