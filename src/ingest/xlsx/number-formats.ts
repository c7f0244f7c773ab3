// A workbook stores dates, times and padded codes as numbers. Only a cell's format tells which.

import { format, getFormatDateInfo, getFormatInfo } from "numfmt";

/** The text of a numeric cell that is not simply a number, or else `undefined`. */
export type CellFormat = (value: number) => string | undefined;

const DAY_MS = 86_400_000;
/** The serial number of 1970-01-01, in the 1900 and in the 1904 date system. */
const [EPOCH_1900, EPOCH_1904] = [25_569, 24_107];
const LAST_SERIAL = 2_958_465;
/** Excel allows no longer format. */
const MAX_PATTERN_LENGTH = 255;
/** Zeros that pad a code, such as a postcode's 00000 or 000-00-0000. */
const PADDED = /^0[0 \\"()-]*0$/;

const within = (id: number, ...ranges: [number, number][]) =>
  ranges.some(([low, high]) => id >= low && id <= high);

/** A pattern of the same kind as a built-in format. Those from 27 on are East Asian and Thai. */
function builtIn(id: number): string {
  if (id === 46 || id === 79) return "[h]:mm:ss";
  if (within(id, [18, 21], [32, 33], [45, 47], [75, 76], [78, 80])) return "h:mm:ss";
  if (id === 22 || id === 77) return "yyyy-mm-dd h:mm";
  return within(id, [14, 17], [27, 36], [50, 58], [71, 81]) ? "yyyy-mm-dd" : "General";
}

function isoDate(serial: number, from1904: boolean, showsTime: boolean): string | undefined {
  if (serial < 0 || serial > LAST_SERIAL) return undefined;
  // The 1900 system counts a 29 February 1900, which never was.
  const days = from1904 ? serial - EPOCH_1904 : serial - EPOCH_1900 + (serial < 60 ? 1 : 0);
  const iso = new Date(Math.round(days * DAY_MS)).toISOString().replace(/(\.000)?Z$/, "");
  return showsTime ? iso : iso.replace("T00:00:00", "");
}

export function cellFormat(id: number, custom: string | undefined, from1904: boolean): CellFormat {
  const pattern = custom ?? builtIn(id);
  if (pattern.length > MAX_PATTERN_LENGTH) return () => undefined;
  const { type, isDate } = getFormatInfo(pattern);
  if (type === "time") {
    const clock = /\[[hms]+\]/i.test(pattern) ? "[hh]:mm:ss" : "hh:mm:ss";
    return (value) => {
      if (value < 0 || value > LAST_SERIAL) return undefined;
      if (value >= 1 && clock[0] === "h") return isoDate(value, from1904, true);
      return format(`${clock}.000`, value).replace(/\.000$/, "");
    };
  }
  if (isDate) {
    const showsTime = getFormatDateInfo(pattern).hours;
    return (value) => isoDate(value, from1904, showsTime);
  }
  if (!PADDED.test(pattern)) return () => undefined;
  return (value) =>
    Number.isSafeInteger(value) && value >= 0 ? format(pattern, value) : undefined;
}
