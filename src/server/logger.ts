import { pino, stdTimeFunctions } from "pino";
import type { Settings } from "../config/settings.ts";
import type { Log } from "../model/log.ts";
import { LogOutput } from "./log-output.ts";

/** Readable on a terminal and JSON elsewhere, unless `format` says which. No fault of `stream` reaches whoever logs. */
export async function createLog(
  level: Settings["log_level"],
  format: Settings["log_format"],
  stream: typeof process.stdout | typeof process.stderr,
): Promise<Log> {
  const output = new LogOutput(stream.fd, (lost) =>
    log.error({ lost }, `The log could not be written for a while, and ${lost} of its lines were lost`),
  );
  const isJson = format === "json" || (format === "auto" && !stream.isTTY);
  const log: Log = isJson ? jsonLog(level, output) : await textLog(level, output, stream.isTTY && stream.hasColors());
  return log;
}

/** For a logger that is not ours, whose faults must not fail the request or the indexing that logs. */
export function ignoringFaults(log: Log): Log {
  const guarded =
    (level: Exclude<keyof Log, "child">): Log["info"] =>
    (context, message) => {
      try {
        log[level](context, message);
      } catch {
        // There is nowhere left to report it.
      }
    };
  return {
    trace: guarded("trace"),
    debug: guarded("debug"),
    info: guarded("info"),
    warn: guarded("warn"),
    error: guarded("error"),
    child: (context) => ignoringFaults(log.child(context)),
  };
}

function jsonLog(level: Settings["log_level"], output: LogOutput): Log {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino<never, false>({ level, base: undefined, formatters, timestamp: stdTimeFunctions.isoTime }, output);
}

async function textLog(level: Settings["log_level"], output: LogOutput, colorize: boolean): Promise<Log> {
  const { prettyFactory } = await import("pino-pretty");
  // The message says in words what `listening` holds.
  const toText = prettyFactory({ singleLine: true, colorize, translateTime: "SYS:HH:MM:ss", ignore: "listening" });
  return pino<never, false>({ level, base: undefined }, { write: (line) => output.write(toText(line)) });
}
