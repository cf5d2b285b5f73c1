import { destination, pino, stdTimeFunctions } from "pino";
import type { Settings } from "../config/settings.ts";
import type { Log } from "../model/log.ts";

/** Readable on a terminal and JSON elsewhere, unless `format` says which. It writes at once, from this thread. */
export async function createLog(
  level: Settings["log_level"],
  format: Settings["log_format"],
  stream: typeof process.stdout | typeof process.stderr,
): Promise<Log> {
  if (format === "json" || (format === "auto" && !stream.isTTY)) {
    const formatters = { level: (label: string) => ({ level: label }) };
    return pino<never, false>(
      { level, base: undefined, formatters, timestamp: stdTimeFunctions.isoTime },
      destination(stream.fd),
    );
  }
  const { default: pretty } = await import("pino-pretty");
  const readable = pretty({
    destination: stream.fd,
    sync: true,
    singleLine: true,
    colorize: stream.isTTY && stream.hasColors(),
    translateTime: "SYS:HH:MM:ss",
    // The message says the same in words.
    ignore: "listening",
  });
  return pino<never, false>({ level, base: undefined }, readable);
}
