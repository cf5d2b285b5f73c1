#!/usr/bin/env node
// This folder is the `couch-fti` command: `run.ts` parses the command line by `command-table.ts`, and calls one of
// `commands/`. `terminal/` prints.
// This file must load on a Node that is too old, so as to say which is needed. The rest is imported after the check.
import { cacheCompiledCode, relaunchLean } from "./tuning.ts";

const [major, minor] = process.versions.node.split(".").map(Number);

if (major < 22 || (major === 22 && minor < 12)) {
  console.error(`couch-fti: Node 22.12 or later is needed, and this is Node ${process.versions.node}`);
  process.exitCode = 1;
} else {
  if (process.argv[2] === "serve") relaunchLean();
  cacheCompiledCode();
  void import("./run.ts").then(async ({ run }) => {
    process.exitCode = await run(process.argv.slice(2));
  });
}
