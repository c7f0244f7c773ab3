import type { IndexInfo } from "../src/api/info.js";
import type { SearchResult } from "../src/search/search.js";
import type { SuggestResult } from "../src/search/suggest/options.js";
import { type Commits, get, hasToken, post, Refusal, useToken } from "./api.js";
import { button, byId, draw, element, span } from "./dom.js";
import { drawFacets, type Facets, planFacets } from "./facets.js";
import { counted, milliseconds, number, shorten } from "./format.js";
import { drawHits, SNIPPET_LENGTH } from "./hits.js";
import { readingOf } from "./query.js";
import {
  type Choice,
  isRange,
  isSame,
  readAddress,
  type State,
  selectionsOf,
  writeAddress,
} from "./state.js";
import { drawLayers, drawWaterfall } from "./store.js";
import { drawTimeline } from "./timeline.js";

const PAGE_SIZE = 10;
const TYPING_PAUSE_MS = 60;

const box = byId<HTMLInputElement>("query");
let state = readAddress();
/** The cursor of each page after the first, up to the one that is shown. */
let cursors: string[] = [];
/** The commit that is searched. */
let shown: { info: IndexInfo; facets: Facets } | undefined;
let log: Commits | undefined;
let running = new AbortController();
let typing: ReturnType<typeof setTimeout> | undefined;

function change(changes: Partial<State>, isStep = true): void {
  state = { ...state, ...changes };
  cursors = [];
  writeAddress(state, isStep);
  void refresh();
}

function toggle(choice: Choice): void {
  const others = state.choices.filter((other) => !isSame(other, choice));
  if (others.length < state.choices.length) change({ choices: others });
  // A field can have several values chosen, but only one range.
  else if (!isRange(choice)) change({ choices: [...others, choice] });
  else change({ choices: [...others.filter(({ field }) => field !== choice.field), choice] });
}

function turnTo(pages: string[]): void {
  cursors = pages;
  void refresh().then(() => scrollTo({ top: 0 }));
}

function showProblem(error: unknown): void {
  const needsToken = error instanceof Refusal && error.status === 401;
  byId("login").hidden = !needsToken;
  byId("problem").hidden = error === undefined || (needsToken && !hasToken());
  draw("problem", error instanceof Error && error.message);
  if (needsToken) byId("token").focus();
}

function showLog(): void {
  if (!log) return;
  const { commits, next } = log;
  const append = (earlier: Commits) => {
    if (log?.commits !== commits) return;
    log = { ...earlier, commits: [...commits, ...earlier.commits] };
    showLog();
  };
  drawTimeline(log, state.at, {
    goTo: (at) => change({ at }),
    loadEarlier: () => void get<Commits>("commits", { at: next }).then(append, showProblem),
  });
}

async function describeCommit(at: number | undefined, signal: AbortSignal) {
  const info = await get<IndexInfo>("info", { at }, signal);
  return { info, facets: await planFacets(info.schema, info.generation, signal) };
}

function drawChips(): void {
  const chip = (label: string, press: () => void) =>
    button(
      { key: label, class: "chip", label: `Remove ${label}`, press },
      shorten(label, 60),
      span("cross", "×"),
    );
  draw(
    "chips",
    state.at !== undefined && chip(`generation ${state.at}`, () => change({ at: undefined })),
    ...state.choices.map((choice) =>
      chip(`${choice.field}: ${choice.label}`, () => toggle(choice)),
    ),
  );
}

function drawPaging({ hits, total, cursor }: SearchResult): void {
  const first = cursors.length * PAGE_SIZE + 1;
  draw(
    "paging",
    cursors.length > 0 &&
      button({ key: "previous", press: () => turnTo(cursors.slice(0, -1)) }, "Previous"),
    hits.length > 0 &&
      span("", `${number(first)}–${number(first + hits.length - 1)} of ${number(total)}`),
    cursor !== undefined &&
      button({ key: "next", press: turnTo.bind(null, [...cursors, cursor]) }, "Next"),
  );
}

async function offerCorrection(signal: AbortSignal): Promise<void> {
  const asked = get<SuggestResult>("suggest", { q: state.text, at: state.at, limit: 1 }, signal);
  // An index without text has no suggestions, which is nothing to complain of.
  const text = (await asked.catch(() => undefined))?.suggestions[0]?.text;
  if (!text || text === state.text || signal.aborted) return;
  const press = () => {
    box.value = text;
    change({ text });
  };
  draw("paging", button({ key: "correction", press }, "Search for ", element("strong", {}, text)));
}

async function search(signal: AbortSignal): Promise<void> {
  const { text, at, choices } = state;
  if (!shown || (at ?? log?.commits[0].generation) !== shown.info.generation)
    shown = await describeCommit(at, signal);
  const query = text.trim() === "" ? undefined : text;
  const facetFilter = choices.length > 0 ? selectionsOf(choices) : undefined;
  const options = {
    ...readingOf(text, shown.info.schema),
    limit: PAGE_SIZE,
    trace: true,
    cursor: cursors.at(-1),
  };
  const highlight = { snippets: 1, snippetLength: SNIPPET_LENGTH };
  const { facets } = shown;
  const began = performance.now();
  const result = await post<SearchResult>(
    "search",
    { query, at, facetFilter, facets, highlight, ...options },
    signal,
  );
  const took = milliseconds(performance.now() - began);
  if (result.generation !== shown.info.generation)
    shown = await describeCommit(result.generation, signal);
  if (!log || result.generation > log.commits[0].generation)
    log = await get<Commits>("commits", {}, signal);
  signal.throwIfAborted();

  const { info } = shown;
  byId("explorer").hidden = false;
  draw(
    "about",
    element("strong", {}, counted(info.documents, "document")),
    ` at generation ${info.generation}`,
  );
  draw("status", element("strong", {}, counted(result.total, "match", "matches")), ` in ${took}`);
  drawHits(result.hits, info.schema, query !== undefined);
  drawPaging(result);
  drawFacets(facets, result, choices, toggle);
  drawLayers(info);
  drawWaterfall(result, info);
  showLog();
  showProblem(undefined);
  if (query && result.total === 0) await offerCorrection(signal);
}

/** Only the latest search is ever drawn. The one before is cancelled, on the server too. */
async function refresh(): Promise<void> {
  running.abort();
  running = new AbortController();
  const { signal } = running;
  document.title = state.text ? `${state.text} · Varve` : "Varve";
  document.body.ariaBusy = "true";
  drawChips();
  await search(signal).catch((error) => {
    if (signal.aborted) return;
    // The schema may have changed. The chips stay within reach, since one of them may be the cause.
    shown = undefined;
    for (const part of ["status", "hits", "paging", "facets", "waterfall"]) draw(part);
    byId("explorer").hidden = error instanceof Refusal && error.status === 401;
    showProblem(error);
  });
  if (!signal.aborted) document.body.ariaBusy = "false";
}

function followAddress(): void {
  state = readAddress();
  cursors = [];
  box.value = state.text;
  void refresh();
}

box.addEventListener("input", () => {
  running.abort();
  document.body.ariaBusy = "true";
  clearTimeout(typing);
  typing = setTimeout(() => change({ text: box.value }, false), TYPING_PAUSE_MS);
});
box.addEventListener("keydown", ({ key, isComposing }) => {
  if (key === "Enter" && !isComposing) change({ text: box.value }, false);
});
addEventListener("keydown", (event) => {
  if (
    event.key !== "/" ||
    event.ctrlKey ||
    event.metaKey ||
    event.target instanceof HTMLInputElement
  )
    return;
  event.preventDefault();
  box.focus();
  box.select();
});
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(byId<HTMLInputElement>("token").value);
  box.focus();
  void refresh();
});
addEventListener("popstate", followAddress);
followAddress();
if (matchMedia("(pointer: fine)").matches) box.focus();
