// The vector kernels, in AssemblyScript. src/codec/vectors/kernels.ts says what each one computes.

const COSINE = 0;
const EUCLIDEAN = 2;

function sumFloats(lanes: v128): f64 {
  const low = <f64>f32x4.extract_lane(lanes, 0) + <f64>f32x4.extract_lane(lanes, 1);
  return low + <f64>f32x4.extract_lane(lanes, 2) + <f64>f32x4.extract_lane(lanes, 3);
}

function sumIntegers(lanes: v128): i32 {
  const pairs = i32x4.add(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
}

function fourFloats<T>(at: usize): v128 {
  if (isFloat<T>()) return v128.load(at);
  return f32x4.convert_i32x4_s(
    i32x4.extend_low_i16x8_s(i16x8.extend_low_i8x16_s(v128.load32_zero(at))),
  );
}

function compare<T>(
  metric: i32,
  query: usize,
  rows: usize,
  count: usize,
  dimensions: usize,
  out: usize,
): void {
  const whole = dimensions & ~3;
  for (let n: usize = 0; n < count; n++) {
    const row = rows + n * dimensions * sizeof<T>();
    let products = f32x4.splat(0);
    let squares = f32x4.splat(0);
    for (let i: usize = 0; i < whole; i += 4) {
      const q = v128.load(query + 4 * i);
      let x = inline.always(fourFloats<T>(row + i * sizeof<T>()));
      if (metric === EUCLIDEAN) x = f32x4.sub(x, q);
      products = f32x4.add(products, f32x4.mul(x, q));
      squares = f32x4.add(squares, f32x4.mul(x, x));
    }
    let product = sumFloats(products);
    let square = sumFloats(squares);
    for (let i = whole; i < dimensions; i++) {
      const q = <f64>load<f32>(query + 4 * i);
      const x = <f64>load<T>(row + i * sizeof<T>()) - (metric === EUCLIDEAN ? q : 0);
      product += x * q;
      square += x * x;
    }
    store<f64>(
      out + 8 * n,
      metric === EUCLIDEAN ? -square / 2 : metric === COSINE ? product / sqrt(square) : product,
    );
  }
}

export function compareFloats(
  metric: i32,
  query: usize,
  rows: usize,
  count: usize,
  length: usize,
  out: usize,
): void {
  compare<f32>(metric, query, rows, count, length, out);
}

export function compareBytes(
  metric: i32,
  query: usize,
  rows: usize,
  count: usize,
  length: usize,
  out: usize,
): void {
  compare<i8>(metric, query, rows, count, length, out);
}

function addDot(sum: v128, a: v128, b: v128): v128 {
  return i32x4.add(sum, i32x4.dot_i16x8_s(a, b));
}

export function dotCodes(query: usize, codes: usize, count: usize, width: usize, out: usize): void {
  // Levels are masked where they lie, and each sum is shifted down once, at the end.
  const mask0 = i16x8.splat(3);
  const mask1 = i16x8.splat(3 << 2);
  const mask2 = i16x8.splat(3 << 4);
  const mask3 = i16x8.splat(3 << 6);
  const codeBytes = width >> 2;
  for (let n: usize = 0; n < count; n++) {
    let at = codes + n * codeBytes;
    let sum0 = i32x4.splat(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    for (let q = query, end = at + codeBytes; at < end; at += 16, q += 128) {
      const low = v128.load(at);
      const high = i16x8.shr_u(low, 8);
      sum0 = addDot(
        addDot(sum0, v128.and(low, mask0), v128.load(q)),
        v128.and(high, mask0),
        v128.load(q, 64),
      );
      sum1 = addDot(
        addDot(sum1, v128.and(low, mask1), v128.load(q, 16)),
        v128.and(high, mask1),
        v128.load(q, 80),
      );
      sum2 = addDot(
        addDot(sum2, v128.and(low, mask2), v128.load(q, 32)),
        v128.and(high, mask2),
        v128.load(q, 96),
      );
      sum3 = addDot(
        addDot(sum3, v128.and(low, mask3), v128.load(q, 48)),
        v128.and(high, mask3),
        v128.load(q, 112),
      );
    }
    const lower = i32x4.add(sum0, i32x4.shr_s(sum1, 2));
    const upper = i32x4.add(i32x4.shr_s(sum2, 4), i32x4.shr_s(sum3, 6));
    store<i32>(out + 4 * n, sumIntegers(i32x4.add(lower, upper)));
  }
}

export function pick(allowed: usize, docs: usize, count: usize, out: usize): usize {
  let kept = out;
  for (let row: usize = 0; row < count; row++) {
    const doc = load<u32>(docs + 4 * row);
    store<u32>(kept, row);
    kept += ((load<u32>(allowed + 4 * (doc >> 5)) >> doc) & 1) << 2;
  }
  return (kept - out) >> 2;
}

export function gatherSigns(codes: usize, count: usize, width: usize, out: usize): void {
  for (let n: usize = 0; n < count; n++) {
    let to = out + 2 * (n & 7) + (n >> 3);
    for (
      let at = codes + n * (width >> 2), end = at + (width >> 2);
      at < end;
      at += 16, to += 128
    ) {
      const signs = v128.and(v128.load(at), i16x8.splat(<i16>0xaaaa));
      const bytes = v128.or(i16x8.shr_u(signs, 1), i16x8.shr_u(signs, 8));
      v128.store8_lane(to, bytes, 0);
      v128.store8_lane(to, bytes, 2, 16);
      v128.store8_lane(to, bytes, 4, 32);
      v128.store8_lane(to, bytes, 6, 48);
      v128.store8_lane(to, bytes, 8, 64);
      v128.store8_lane(to, bytes, 10, 80);
      v128.store8_lane(to, bytes, 12, 96);
      v128.store8_lane(to, bytes, 14, 112);
    }
  }
}

/** For each of 16 bytes of signs, the sum of what its two halves stand for. */
function lookUp(signs: v128, lowTable: v128, highTable: v128, half: v128): v128 {
  const low = i8x16.swizzle(lowTable, v128.and(signs, half));
  return i8x16.add(low, i8x16.swizzle(highTable, v128.and(i16x8.shr_u(signs, 4), half)));
}

/** A bit for each of four vectors. `factors` is followed by the biases of its group. */
function reaching(sums: v128, factors: usize, step: f32, lift: f32, pull: f32, floor: f32): i32 {
  const along = f32x4.add(
    f32x4.mul(f32x4.convert_i32x4_s(sums), f32x4.splat(step)),
    f32x4.splat(lift),
  );
  const most = f32x4.add(
    f32x4.mul(along, v128.load(factors)),
    f32x4.mul(f32x4.splat(pull), v128.load(factors, 64)),
  );
  return i32x4.bitmask(f32x4.lt(most, f32x4.splat(floor))) ^ 15;
}

export function screen(
  tables: usize,
  groups: usize,
  count: usize,
  width: usize,
  step: f32,
  lift: f32,
  pull: f32,
  floor: f32,
  out: usize,
): usize {
  const half = i8x16.splat(15);
  let kept = out;
  for (let first: usize = 0, at = groups; first < count; first += 16, at += 128) {
    // Pairs of bytes are summed as they lie, and what the upper ones add is taken off at the end.
    let pairs = i16x8.splat(0);
    let upper = pairs;
    for (let t = tables, end = at + 2 * width; at < end; at += 64, t += 128) {
      const a = inline.always(lookUp(v128.load(at), v128.load(t), v128.load(t, 16), half));
      const b = inline.always(lookUp(v128.load(at, 16), v128.load(t, 32), v128.load(t, 48), half));
      const c = inline.always(lookUp(v128.load(at, 32), v128.load(t, 64), v128.load(t, 80), half));
      const d = inline.always(lookUp(v128.load(at, 48), v128.load(t, 96), v128.load(t, 112), half));
      const sums = i8x16.add(i8x16.add(a, b), i8x16.add(c, d));
      pairs = i16x8.add(pairs, sums);
      upper = i16x8.add(upper, i16x8.shr_u(sums, 8));
    }
    const lower = i16x8.sub(pairs, i16x8.shl(upper, 8));
    let bits = inline.always(
      reaching(i32x4.extend_low_i16x8_u(lower), at, step, lift, pull, floor),
    );
    bits |=
      inline.always(reaching(i32x4.extend_high_i16x8_u(lower), at + 16, step, lift, pull, floor)) <<
      4;
    bits |=
      inline.always(reaching(i32x4.extend_low_i16x8_u(upper), at + 32, step, lift, pull, floor)) <<
      8;
    bits |=
      inline.always(reaching(i32x4.extend_high_i16x8_u(upper), at + 48, step, lift, pull, floor)) <<
      12;
    if (count - first < 16) bits &= (1 << (<i32>(count - first))) - 1;
    for (; bits !== 0; bits &= bits - 1, kept += 4) store<u32>(kept, first + ctz(bits));
  }
  return (kept - out) >> 2;
}

export function dotShorts(
  vector: usize,
  rows: usize,
  count: usize,
  width: usize,
  out: usize,
): void {
  const stride: usize = 2 * width;
  for (let n: usize = 0; n < count; n++) {
    let even = i32x4.splat(0);
    let odd = even;
    for (let v = vector, at = rows + n * stride, end = at + stride; at < end; at += 64, v += 64) {
      even = addDot(addDot(even, v128.load(v), v128.load(at)), v128.load(v, 32), v128.load(at, 32));
      odd = addDot(
        addDot(odd, v128.load(v, 16), v128.load(at, 16)),
        v128.load(v, 48),
        v128.load(at, 48),
      );
    }
    store<i32>(out + 4 * n, sumIntegers(i32x4.add(even, odd)));
  }
}

export function mix(from: usize, order: usize, factors: usize, width: usize, to: usize): void {
  const bytes: usize = 4 * width;
  for (let i: usize = 0; i < bytes; i += 4) {
    store<f32>(to + i, load<f32>(from + 4 * <usize>load<u32>(order + i)) * load<f32>(factors + i));
  }
  const negateOdd = f32x4(1, -1, 1, -1);
  const negateHigh = f32x4(1, 1, -1, -1);
  for (let at = to; at < to + bytes; at += 16) {
    const x = v128.load(at);
    const y = f32x4.add(f32x4.shuffle(x, x, 1, 0, 3, 2), f32x4.mul(x, negateOdd));
    v128.store(at, f32x4.add(f32x4.shuffle(y, y, 2, 3, 0, 1), f32x4.mul(y, negateHigh)));
  }
  for (let span: usize = 16; span < 256; span *= 2) {
    for (let group = to; group < to + bytes; group += 2 * span) {
      for (let at = group; at < group + span; at += 16) {
        const a = v128.load(at);
        const b = v128.load(at + span);
        v128.store(at, f32x4.add(a, b));
        v128.store(at + span, f32x4.sub(a, b));
      }
    }
  }
}
