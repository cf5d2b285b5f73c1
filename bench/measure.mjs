import { readdirSync, readFileSync } from "node:fs";

/** In milliseconds. */
export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
export const quantile = (list, share) => list.toSorted((a, b) => a - b)[Math.floor(list.length * share)];
export const median = (list) => quantile(list, 0.5);
export const mean = (list) => list.reduce((a, b) => a + b) / list.length;

/** Peak resident megabytes of a process and its descendants. */
export function peakMemory(pid) {
  const own = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").split(" ").filter(Boolean),
  );
  return children.reduce((sum, child) => sum + peakMemory(child), own);
}

export const rounded = (figure) => Number(figure.toPrecision(3));
