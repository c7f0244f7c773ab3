const cell = (value) => {
  if (typeof value !== "number") return value ?? "–";
  return (Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString(
    "en-US",
    {
      maximumFractionDigits: 8,
    },
  );
};

/** Prints a section's results as Markdown, and remembers them. */
export class Report {
  tables = [];
  targets = [];

  /** `rows` are objects whose keys name the columns. */
  table(title, rows) {
    this.tables.push({ title, rows });
    const columns = [...new Set(rows.flatMap(Object.keys))];
    const lines = [
      columns,
      columns.map(() => "---"),
      ...rows.map((row) => columns.map((name) => cell(row[name]))),
    ];
    console.log(`\n### ${title}\n\n${lines.map((line) => `| ${line.join(" | ")} |`).join("\n")}`);
  }

  note(text) {
    console.log(`\n${text}`);
  }

  /** A figure with the bound that it should keep: `{ atMost }` or `{ atLeast }`. */
  target(measure, value, { atMost, atLeast }) {
    const met = atMost === undefined ? value >= atLeast : value <= atMost;
    const bound = atMost === undefined ? `at least ${cell(atLeast)}` : `at most ${cell(atMost)}`;
    this.targets.push({
      Measure: measure,
      Measured: value,
      Target: bound,
      Met: met ? "yes" : "**no**",
    });
  }
}
