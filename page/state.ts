/** A facet's value, or one of its ranges, that the matches are narrowed to. */
export interface Choice {
  readonly field: string;
  readonly label: string;
  readonly condition: unknown;
}

/** The page's state. It is kept in the URL, so that it survives a reload and can be shared. */
export interface State {
  readonly text: string;
  readonly at?: number;
  readonly choices: readonly Choice[];
}

export const isSame = (a: Choice, b: Choice) =>
  a.field === b.field && JSON.stringify(a.condition) === JSON.stringify(b.condition);

export const isRange = ({ condition }: Choice) => typeof condition === "object";

/** The choices as a search's `facetFilter`: any of a field's values, or its range. */
export function selectionsOf(choices: readonly Choice[]): Record<string, unknown> {
  const valuesOf = (field: string) =>
    choices.filter((other) => other.field === field).map(({ condition }) => condition);
  return Object.fromEntries(
    choices.map((choice) => [
      choice.field,
      isRange(choice) ? choice.condition : valuesOf(choice.field),
    ]),
  );
}

function choicesIn(json: string | null): Choice[] {
  try {
    const choices: Choice[] = JSON.parse(json ?? "[]");
    return choices.filter(
      ({ field, label }) => typeof field === "string" && typeof label === "string",
    );
  } catch {
    return [];
  }
}

export function readAddress(): State {
  const parts = new URLSearchParams(location.hash.slice(1));
  const at = Number(parts.get("at"));
  return {
    text: parts.get("q") ?? "",
    at: at >= 1 ? at : undefined,
    choices: choicesIn(parts.get("only")),
  };
}

/**
 * Writes the state to the URL. With `isStep`, as for a click but not a keystroke, Back undoes it.
 */
export function writeAddress({ text, at, choices }: State, isStep: boolean): void {
  const parts = new URLSearchParams();
  if (text) parts.set("q", text);
  if (at) parts.set("at", String(at));
  if (choices.length > 0) parts.set("only", JSON.stringify(choices));
  history[isStep ? "pushState" : "replaceState"](null, "", `#${parts}`);
}
