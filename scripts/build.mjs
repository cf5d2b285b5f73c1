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
// Adobe's character maps for PDF, with their licence. Those for UTF-8 and UTF-32 would double the size, and are not
// among the ones that PDF predefines.
const cmaps = new URL("cmaps", import.meta.resolve("pdfjs-dist/package.json"));
cpSync(cmaps, "dist/extract/readers/pdf/cmaps", {
  recursive: true,
  filter: (path) => !/-UTF(?:8|32)-[HV]\.bcmap$/.test(path),
});
if (existsSync("dist/cli/main.js")) chmodSync("dist/cli/main.js", 0o755);
process.exit(runs.every(({ status }) => status === 0) ? 0 : 1);
