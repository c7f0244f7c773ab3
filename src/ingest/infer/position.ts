/** Where in the input something was found. */
export interface Position {
  readonly file: string;
  readonly line: number;
}

/** A text that a message can show, and where it is. */
export interface Example extends Position {
  readonly text: string;
}

/** `earlier` if there is one. Otherwise `later`, whose line number is too low by `lines`. */
export function firstOf<T extends Position>(
  earlier: T | undefined,
  later: T | undefined,
  lines: number,
): T | undefined {
  return earlier ?? (later && { ...later, line: later.line + lines });
}
