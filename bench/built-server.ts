// Starts and stops the built server, at default settings, and runs the scripts that measure it.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { send } from "../test/conformance/run.mjs";
import { freePort } from "../test/support/scratch.ts";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export interface Server {
  url: string;
  child: ChildProcess;
  startMs: number;
}

export async function start(folder: string, couch: string): Promise<Server> {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const config = join(folder, "couch-fti.ini");
  const lines = [
    "[lucene]",
    `dir=${join(folder, "indexes")}`,
    "host=127.0.0.1",
    `port=${port}`,
    "allowLeadingWildcard=true",
  ];
  writeFileSync(config, [...lines, "log_level=warn", "[local]", `url=${couch}`].join("\n"));
  const launched = performance.now();
  const child = spawn(process.execPath, [here("../dist/cli/main.js"), "serve", "--config", config], {
    stdio: "inherit",
  });
  while (!(await send(url, "GET", "/").catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error("couch-fti did not start");
    await sleep(5);
  }
  return { url, child, startMs: performance.now() - launched };
}

export async function stop({ child }: Server): Promise<void> {
  if (child.kill()) await once(child, "exit");
}

export async function runScript(name: string, ...args: string[]): Promise<void> {
  const child = spawn(process.execPath, [here(name), ...args], { stdio: "inherit" });
  if ((await once(child, "exit"))[0] !== 0) throw new Error(`${name} failed`);
}
