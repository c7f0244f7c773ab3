// Draws Varve's figures as shares of Lucene's:  node scripts/bench/chart.mjs FIGURES.json > docs/performance.svg
// The figures are those that `npm run bench -- engines --json FIGURES.json` writes.
import { readFileSync } from "node:fs";
import { CLASSES } from "./queries.mjs";

const tables = JSON.parse(readFileSync(process.argv[2], "utf8")).sections.engines;
const [LEFT, WIDTH, ROW, TOP] = [250, 760, 22, 56];

function ratio(title, column) {
  const { rows } = tables.find(
    (table) => table.title.startsWith(title) && table.title.endsWith(", the corpus"),
  );
  const of = (engine) => rows.find((row) => row.Engine === engine)[column];
  return of("Varve") / of("Lucene");
}

const bars = [
  ["Indexing time", ratio("Indexing", "Indexing s")],
  ["Peak memory while indexing", ratio("Indexing", "Peak MB")],
  ["Index size", ratio("Indexing", "Disk MB")],
  ["Start to first answer", ratio("Indexing", "Start to first answer ms")],
  ...["Top 10 with documents", "Ranking alone", "Count"].flatMap((mode) =>
    CLASSES.map((cls) => [`${mode}: ${cls}`, ratio(mode, cls)]),
  ),
];
// A bar past twice Lucene's is cut there. Its label gives the true figure.
const x = (share) => Math.round(LEFT + (Math.min(share, 2) * (WIDTH - LEFT - 60)) / 2);
const height = TOP + ROW * bars.length + 12;
const rows = bars.map(([label, share], i) => {
  const y = TOP + i * ROW;
  return `<text x="${LEFT - 10}" y="${y + 13}" text-anchor="end">${label}</text>
<rect x="${LEFT}" y="${y}" width="${x(share) - LEFT}" height="${ROW - 6}" fill="${share <= 1 ? "#2f6f73" : "#b5532a"}"/>
<text x="${x(share) + 6}" y="${y + 13}">${share.toFixed(2)}</text>`;
});

console.log(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#222">
<title>Varve as a share of Lucene 8.8</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="24" font-size="15" font-weight="bold">Varve as a share of Lucene 8.8: shorter is better</text>
<path d="M${x(1)} ${TOP - 6}V${height - 10}" stroke="#888" stroke-dasharray="4 3"/>
<text x="${x(1)}" y="${TOP - 12}" text-anchor="middle">Lucene</text>
${rows.join("\n")}
</svg>`);
