function plain(_: string, item: unknown): unknown {
  if (typeof item === "bigint") return String(item);
  return ArrayBuffer.isView(item) ? Array.from(item as Uint8Array) : item;
}

/** JSON of anything that a document may hold. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, plain, indent);
}
