// Compiles src/ into dist/, and copies beside it the files that are served or read as they are.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });
// The page runs in a browser, so it has settings of its own.
const runs = [".", "src/ui"].map((project) =>
  spawnSync("tsc", ["-p", project], { stdio: "inherit", shell: process.platform === "win32" }),
);
cpSync("src", "dist", { recursive: true, filter: (path) => !/\.ts$|tsconfig\.json$|[\\/]assembly$/.test(path) });
runs.push(
  spawnSync(process.execPath, ["scripts/build-kernels.mjs", "dist/engine/kernels/kernels.wasm"], { stdio: "inherit" }),
);
if (existsSync("dist/cli/main.js")) chmodSync("dist/cli/main.js", 0o755);
process.exit(runs.every(({ status }) => status === 0) ? 0 : 1);
