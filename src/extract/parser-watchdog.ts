// A thread of the parser process, because a parser may never yield, and V8's heap limit does not cover buffers.
import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { MB } from "../util/units.ts";

const { parent, memoryMB } = workerData as { parent: number; memoryMB: number };

const mostBytes = process.memoryUsage.rss() + memoryMB * MB;

function parentIsAlive(): boolean {
  try {
    // Windows keeps reporting a dead parent's id; signal 0 only asks whether the process exists.
    return process.ppid === parent && process.kill(parent, 0);
  } catch {
    return false;
  }
}

setInterval(() => {
  if (parentIsAlive()) {
    if (process.memoryUsage.rss() <= mostBytes) return;
    writeSync(2, "out of memory\n");
  }
  process.kill(process.pid, "SIGKILL");
}, 50);
