import { constants } from "node:os";
import { isWritingLog } from "../server/log-output.ts";

type StopSignal = "SIGINT" | "SIGTERM";

/** npm and npx pass a signal on, so one Ctrl-C can arrive twice within this time. */
const SAME_SIGNAL_MS = 500;
/** How long the log's last lines may take, once all else has stopped. */
const LAST_LINES_MS = 2000;

/** Aborts at the first SIGINT or SIGTERM, with its name as the reason. A later one ends the process at once. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAt = Infinity;
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => {
      if (Date.now() - firstAt > SAME_SIGNAL_MS) exitNow(name, 128 + constants.signals[name]);
      firstAt = Math.min(firstAt, Date.now());
      controller.abort(name);
    });
  }
  return controller.signal;
}

/** To be called when all work is done. Ends the process if a slow or blocked log would keep it alive. */
export function exitDespiteLog(stop: AbortSignal): void {
  setTimeout(() => exitNow(stop.reason as StopSignal, 0), LAST_LINES_MS).unref();
}

function exitNow(signal: StopSignal, code: number): void {
  // `process.exit` would wait for a blocked write. A signal with no handler does not.
  if (isWritingLog()) process.removeAllListeners(signal).kill(process.pid, signal);
  process.exit(code);
}
