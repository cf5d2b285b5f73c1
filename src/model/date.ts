const DAY_MS = 86_400_000;

/** Set only while `inTimeZone` runs. */
let chosenZone: string | undefined;
const offsetFormats = new Map<string, Intl.DateTimeFormat>();

/**
 * Calls `read`, which must not be async, with `parseDate` reading dates in that zone and not in the process's. A server
 * that is embedded in an application may not set `TZ`, and dates are read deep within every kind of query.
 */
export function inTimeZone<Result>(timeZone: string | null | undefined, read: () => Result): Result {
  const outer = chosenZone;
  chosenZone = timeZone ?? undefined;
  try {
    return read();
  } finally {
    chosenZone = outer;
  }
}

/**
 * Epoch milliseconds for `yyyy-M-d`, optionally with `THH:mm:ss`, `.SSS` and a zone (`Z`, `+0200`, `+02:00`), or for
 * text that is already epoch milliseconds. With no zone the date is in the local one. Undefined for anything else.
 * As in couchdb-lucene, a part that is too large carries over, so a range can end on `2020-06-31` or `2020-13-01`.
 */
export function parseDate(text: string): number | undefined {
  if (/^-?\d{1,16}$/.test(text)) return Math.abs(Number(text)) <= 8.64e15 ? Number(text) : undefined;
  const parts =
    /^(\d{1,6})-(\d\d?)-(\d\d?)(?:T(\d\d?):(\d\d?)(?::(\d\d?)(?:\.(\d{1,9}))?)?)?(?: ?(Z|UTC|GMT|(?:GMT)?([+-])(\d\d)(?::?(\d\d))?))?$/i.exec(
      text,
    );
  if (!parts) return undefined;
  const [year, month, day, hour, minute, second] = parts.slice(1, 7).map((part) => Number(part ?? 0));
  const millisecond = Number((parts[7] ?? "").padEnd(3, "0").slice(0, 3));
  const zoneHours = Number(parts[10] ?? 0);
  const zoneMinutes = Number(parts[11] ?? 0);
  if (zoneHours > 23 || zoneMinutes > 59) return undefined;

  // Setters, because the constructor reads the years 0 to 99 as 1900 to 1999.
  const date = new Date(0);
  let time: number;
  if (parts[8]) {
    const ahead = (parts[9] === "-" ? -1 : 1) * (zoneHours * 60 + zoneMinutes);
    date.setUTCFullYear(year, month - 1, day);
    time = date.setUTCHours(hour, minute - ahead, second, millisecond);
  } else if (chosenZone) {
    date.setUTCFullYear(year, month - 1, day);
    time = instantOf(date.setUTCHours(hour, minute, second, millisecond), chosenZone);
  } else {
    date.setHours(12);
    date.setFullYear(year, month - 1, day);
    time = date.setHours(hour, minute, second, millisecond);
  }
  return Number.isNaN(time) ? undefined : time;
}

/** When the zone's clocks show `clock`. As in `Date`, a time that is skipped or repeated takes the offset from before the change. */
function instantOf(clock: number, timeZone: string): number {
  const before = offsetAt(clock - DAY_MS, timeZone);
  const after = offsetAt(clock + DAY_MS, timeZone);
  const fits = (offset: number): boolean => offsetAt(clock - offset, timeZone) === offset;
  return clock - (before === after || fits(before) || !fits(after) ? before : after);
}

/** How many milliseconds the zone is ahead of UTC. NaN beyond the range of dates. */
function offsetAt(time: number, timeZone: string): number {
  if (Number.isNaN(new Date(time).getTime())) return NaN;
  const format =
    offsetFormats.get(timeZone) ?? new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  offsetFormats.set(timeZone, format);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(time)) ?? [];
  return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}
