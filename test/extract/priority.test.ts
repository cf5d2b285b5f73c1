import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readdirSync } from "node:fs";
import { getPriority } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { createExtractor } from "../../src/extract/extractor.ts";
import { attached } from "./read.ts";

/** On Linux each thread has a priority of its own; elsewhere the process has one. */
function lowestPriority(pid) {
  const threads = process.platform === "linux" ? readdirSync(`/proc/${pid}/task`).map(Number) : [pid];
  return Math.max(...threads.map((thread) => getPriority(thread)));
}

test("a parser starts at the server's priority, and reads at a lower one", async () => {
  const children = [];
  const atStart = [];
  const note = ({ process }) => {
    children.push(process);
    process.once("spawn", () => atStart.push(getPriority(process.pid)));
  };
  subscribe("child_process", note);
  const extractor = createExtractor();
  onTestFinished(() => (unsubscribe("child_process", note), extractor.close()));
  await extractor.extract(attached("otter"));
  expect(atStart).toEqual([getPriority()]);
  expect(lowestPriority(children[0].pid)).toBe(Math.min(19, getPriority() + 5));
});
