// Spark, Hive, DuckDB and Arrow write a partitioned table as folders such as `year=2024`, and
// leave those columns out of the files.

/** What Hive, and DuckDB, write for a row without a value. */
const NO_VALUE = ["__HIVE_DEFAULT_PARTITION__", "NULL"];

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function partitionValue(text: string): string | number | null {
  if (NO_VALUE.includes(text)) return null;
  return /^(0|-?[1-9]\d{0,14})$/.test(text) ? Number(text) : unescaped(text);
}

/** The columns that the folders of a file's path stand for, with their values. */
export function partitionsOf(path: string): [name: string, value: unknown][] {
  return path
    .split(/[/\\]/)
    .slice(0, -1)
    .flatMap((folder) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      return name === undefined ? [] : [[unescaped(name), partitionValue(value)]];
    });
}
