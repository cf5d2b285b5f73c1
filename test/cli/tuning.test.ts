import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/scratch.ts";

const TUNING = new URL("../../src/cli/tuning.ts", import.meta.url);

test("a relaunch keeps the process, and happens once", () => {
  const script = join(temporaryFolder(), "relaunch.mjs");
  writeFileSync(
    script,
    `(await import("${TUNING}")).relaunchLean();
    console.log(JSON.stringify([process.pid, process.argv.slice(2), process.execArgv]));`,
  );
  const launch = (...flags) => spawnSync(process.execPath, [...flags, script, "a b"], { encoding: "utf8", env: {} });
  const [plain, flagged] = [launch(), launch("--no-warnings")];
  expect(JSON.parse(plain.stdout)).toEqual([plain.pid, ["a b"], expect.arrayContaining(["--max-semi-space-size=4"])]);
  expect(plain.stderr).toBe("");
  expect(JSON.parse(flagged.stdout)).toEqual([flagged.pid, ["a b"], ["--no-warnings"]]);
});
