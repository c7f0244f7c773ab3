import type { Abortable, Directory, ReadOptions } from "../index.js";

/** The objects of another Directory whose names begin with `name/`. */
export class PrefixedDirectory implements Directory {
  readonly location: string;
  private readonly prefix: string;

  /** `name` must be one part of a path. The inner Directory refuses names that climb out of it. */
  constructor(
    private readonly inner: Directory,
    name: string,
  ) {
    this.prefix = `${name}/`;
    this.location = `${inner.location?.replace(/\/$/, "") ?? "directory"}/${name}`;
  }

  read(name: string, options?: ReadOptions): Promise<Uint8Array> {
    return this.inner.read(this.prefix + name, options);
  }

  create(name: string, bytes: Uint8Array, options?: Abortable): Promise<void> {
    return this.inner.create(this.prefix + name, bytes, options);
  }

  upload(name: string, chunks: AsyncIterable<Uint8Array>, options?: Abortable): Promise<void> {
    return this.inner.upload(this.prefix + name, chunks, options);
  }

  async *list(prefix: string, options?: Abortable): AsyncIterable<string> {
    for await (const name of this.inner.list(this.prefix + prefix, options))
      yield name.slice(this.prefix.length);
  }

  delete(names: readonly string[], options?: Abortable): Promise<void> {
    return this.inner.delete(
      names.map((name) => this.prefix + name),
      options,
    );
  }
}
