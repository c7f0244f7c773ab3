import { createSearchClient } from "./varve/instantsearch.js";

const { instantsearch } = window;
const { widgets } = instantsearch;

const RENEW_MS = 30 * 60_000;
let token;
let renewAt = 0;

const searchClient = createSearchClient("api/search", {
  token() {
    if (Date.now() > renewAt) {
      token = fetch("token").then((response) => response.text());
      renewAt = Date.now() + RENEW_MS;
    }
    return token;
  },
  search: { fields: { title: 2, director: 1 }, sort: ["_score", "-votes"] },
  sorts: { rating: "-rating", newest: "-year", title: { field: "title", locale: "en" } },
});

const film = (hit, { html, components }) => html`
  <article>
    <h3>${components.Highlight({ hit, attribute: "title" })}</h3>
    <p>${hit.director && components.Highlight({ hit, attribute: "director" })}</p>
    <p>${[hit.year, hit.genre, hit.rating && `★ ${hit.rating}`].filter(Boolean).join(" · ")}</p>
  </article>
`;

instantsearch({ indexName: "films", searchClient, routing: true, insights: false })
  .addWidgets([
    widgets.configure({ hitsPerPage: 12 }),
    widgets.searchBox({ container: "#box", placeholder: "Title or director", autofocus: true }),
    widgets.refinementList({ container: "#genre", attribute: "genre", limit: 6, showMore: true }),
    widgets.refinementList({
      container: "#director",
      attribute: "director",
      limit: 5,
      searchable: true,
      searchablePlaceholder: "Find a director",
    }),
    widgets.rangeInput({ container: "#year", attribute: "year" }),
    widgets.refinementList({ container: "#certificate", attribute: "certificate", limit: 4 }),
    widgets.stats({ container: "#stats" }),
    widgets.clearRefinements({ container: "#clear" }),
    widgets.sortBy({
      container: "#sort",
      items: [
        { value: "films", label: "Best match" },
        { value: "films/rating", label: "Highest rated" },
        { value: "films/newest", label: "Newest" },
        { value: "films/title", label: "Title" },
      ],
    }),
    widgets.hits({ container: "#hits", templates: { item: film } }),
    widgets.pagination({ container: "#pages" }),
  ])
  .start();
