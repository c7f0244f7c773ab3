const unit = (name: string) =>
  new Intl.NumberFormat("en", { style: "unit", unit: name, maximumFractionDigits: 1 });
const SIZES = ["kilobyte", "megabyte", "gigabyte", "terabyte"].map(unit);

export const number = (value: number) => value.toLocaleString("en");
export const counted = (count: number, one: string, many = `${one}s`) =>
  `${number(count)} ${count === 1 ? one : many}`;
export const milliseconds = (ms: number) =>
  `${ms < 10 ? ms.toFixed(1) : number(Math.round(ms))} ms`;

export function size(bytes: number): string {
  const step = SIZES.findLastIndex((_, i) => bytes >= 1000 ** (i + 1));
  return step < 0 ? `${bytes} B` : SIZES[step].format(bytes / 1000 ** (step + 1));
}

/** The time of day for today, and otherwise the date. */
export function moment(time: string): string {
  const date = new Date(time);
  if (date.toDateString() === new Date().toDateString()) return date.toLocaleTimeString("en-GB");
  return date.toLocaleDateString("en-GB", { dateStyle: "medium" });
}

export const shorten = (text: string, length: number) =>
  text.length > length ? `${text.slice(0, length)}…` : text;
