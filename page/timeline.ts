import type { Commits } from "./api.js";
import { button, byId, draw, span, toolbar } from "./dom.js";
import { counted, moment, number } from "./format.js";

interface Actions {
  /** Without a generation, the page follows the newest commit. */
  goTo(generation?: number): void;
  loadEarlier(): void;
}

/** The commits from left to right. Tags on commits that have not been loaded stand before them. */
export function drawTimeline(
  { commits, tags, next }: Commits,
  at: number | undefined,
  actions: Actions,
): void {
  const most = Math.max(1, ...commits.map(({ documents }) => documents));
  const stop = (generation: number) => ({
    pressed: generation === at,
    press: () => actions.goTo(generation),
  });
  const earlierTags = Object.entries(tags)
    .filter(([, generation]) => next !== undefined && generation <= next)
    .sort(([, a], [, b]) => a - b)
    .map(([tag, generation]) =>
      button(
        { ...stop(generation), key: `tag ${tag}`, class: "jump" },
        span("tag", tag),
        `generation ${generation}`,
      ),
    );
  const earlier = next
    ? [button({ key: "earlier", class: "jump", press: actions.loadEarlier }, "Earlier…")]
    : [];
  const stops = commits.toReversed().map(({ generation, kind, time, documents, tags }) => {
    const facts = [
      kind,
      counted(documents, "document"),
      time,
      ...tags.map((tag) => `tagged ${tag}`),
    ];
    return button(
      {
        ...stop(generation),
        key: String(generation),
        class: "commit",
        label: `Generation ${generation}: ${facts.join(", ")}`,
        sizes: { share: documents / most },
      },
      span(
        "name",
        span("generation", String(generation)),
        ...(tags.length > 0 ? tags.map((tag) => span("tag", tag)) : [kind]),
      ),
      span("deposit"),
      span("facts", `${number(documents)} docs · ${moment(time)}`),
    );
  });
  const newest = button(
    { key: "newest", class: "jump", pressed: at === undefined, press: () => actions.goTo() },
    "Newest",
  );
  const before = byId("timeline").firstElementChild;
  const fromEnd = before ? before.scrollWidth - before.scrollLeft : 0;
  const row = toolbar("commits", "Commits", [...earlierTags, ...earlier, ...stops, newest]);
  draw("timeline", row);
  row.scrollLeft = row.scrollWidth - fromEnd;
  const chosen = row.querySelector<HTMLElement>('[aria-pressed="true"]');
  if (chosen && !before)
    row.scrollLeft =
      chosen.offsetLeft - row.offsetLeft - (row.clientWidth - chosen.offsetWidth) / 2;
}
