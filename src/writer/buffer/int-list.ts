import { grow } from "../../codec/bytes.js";

const PAGE_BITS = 16;
export const PAGE_INTS = 1 << PAGE_BITS;

/**
 * A long list of integers in pages, so that growing copies nothing and leaves little room unused.
 */
export class IntList {
  readonly pages: Int32Array[] = [new Int32Array(16)];
  length = 0;
  private page = this.pages[0];

  get byteLength(): number {
    return 4 * ((this.pages.length - 1) * PAGE_INTS + this.page.length);
  }

  get(index: number): number {
    return this.pages[index >>> PAGE_BITS][index & (PAGE_INTS - 1)];
  }

  push(value: number): void {
    const slot = this.length & (PAGE_INTS - 1);
    if (slot === this.page.length || slot === 0) this.extend();
    this.page[slot] = value;
    this.length++;
  }

  truncate(length: number): void {
    this.length = Math.min(this.length, length);
    this.pages.length = Math.max(1, Math.ceil(this.length / PAGE_INTS));
    this.page = this.pages[this.pages.length - 1];
  }

  /** The first page doubles until it is whole, and later ones are whole from the start. */
  private extend(): void {
    if (this.length === 0) return;
    this.page =
      this.length < PAGE_INTS ? grow(this.page, 2 * this.length) : new Int32Array(PAGE_INTS);
    this.pages[this.length >>> PAGE_BITS] = this.page;
  }
}
