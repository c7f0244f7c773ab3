import { standardAsciiTokens } from "../../analysis/standard.js";
import { viewOf } from "../../codec/bytes.js";
import { wasmLoader } from "../../codec/wasm/load.js";
import { BINARY } from "../../codec/wasm/tokens.generated.js";

/** The zeros that follow a text, since the kernel and the term table load past its end. */
const PADDING = 68;
/** Where the text begins, after the zero that the kernel needs. */
const TEXT_AT = 64;
const SHARED_LENGTH = 32 * 1024;

const encoder = new TextEncoder();
const loadKernel = wasmLoader<{
  asciiTokens(text: number, length: number, bounds: number): number;
}>(BINARY);
const bytesFor = (capacity: number) => TEXT_AT + capacity + PADDING + 4 * (capacity + 2);

let shared: AsciiTokens | undefined;

/** The standard tokens of one ASCII text at a time, without a string or object for any of them. */
export class AsciiTokens {
  /** The text, in lower case. */
  readonly view: DataView;
  /** The start and end of each token in turn. */
  readonly bounds: Int32Array;
  private readonly bytes: Uint8Array;

  /** `capacity` is a multiple of 4. */
  private constructor(
    capacity: number,
    private readonly kernel?: ReturnType<typeof loadKernel>,
  ) {
    const buffer = kernel?.memory.buffer ?? new ArrayBuffer(bytesFor(capacity));
    this.bytes = new Uint8Array(buffer, TEXT_AT, capacity + PADDING);
    this.bounds = new Int32Array(buffer, TEXT_AT + capacity + PADDING, capacity + 2);
    this.view = viewOf(this.bytes);
  }

  /**
   * One that takes a text of this length. It may be shared, so use its tokens before asking again.
   */
  static for(length: number): AsciiTokens {
    if (length > SHARED_LENGTH) return new AsciiTokens(4 * Math.ceil(length / 4));
    shared ??= new AsciiTokens(SHARED_LENGTH, loadKernel());
    return shared;
  }

  /** Returns how many of `bounds` the text takes, or `undefined` if it is not ASCII. */
  split(text: string): number | undefined {
    const { length } = text;
    const { bytes, bounds, view } = this;
    const { read, written } = encoder.encodeInto(text, bytes);
    if (read !== length || written !== length) return undefined;
    for (let at = length; at < length + PADDING; at += 4) view.setInt32(at, 0);
    const count = this.kernel?.asciiTokens(TEXT_AT, length, bounds.byteOffset) ?? -1;
    return count < 0 ? standardAsciiTokens(bytes, length, bounds) : count;
  }
}
