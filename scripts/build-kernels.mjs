// Compiles src/engine/kernels/assembly/ into one WebAssembly module. Usage: build-kernels.mjs OUTPUT
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const sources = fileURLToPath(new URL("../src/engine/kernels/assembly", import.meta.url));
const output = resolve(process.argv[2]);
const compiler = createRequire(import.meta.url).resolve("assemblyscript/package.json");
/** The one that AssemblyScript brings. */
const binaryen = dirname(createRequire(compiler).resolve("binaryen"));
const FEATURES = "simd threads multimemory bulk-memory sign-ext nontrapping-float-to-int mutable-globals"
  .split(" ")
  .map((feature) => `--enable-${feature}`);

/** The tools are WebAssembly themselves, and would spend longer being optimized than running. */
function run(tool, ...options) {
  execFileSync(process.execPath, ["--liftoff-only", tool, ...options.flat()], {
    cwd: sources,
    stdio: ["ignore", 2, 2],
  });
}

mkdirSync(dirname(output), { recursive: true });
const folder = mkdtempSync(`${output}.`);
try {
  const [compiled, linked, finished] = ["compiled", "linked", "finished"].map((name) => join(folder, `${name}.wasm`));
  run(
    join(dirname(compiler), "bin/asc.js"),
    ["index.ts", "--outFile", compiled, "--runtime", "stub", "--use", "abort=", "--noAssert"],
    // Names are kept, here and with -g below, so that profiles can be read.
    ["--enable", "simd,threads", "--debug", "-O1"],
    ["--importMemory", "--noExportMemory", "--sharedMemory", "--zeroFilledMemory"],
    ["--initialMemory", "16", "--maximumMemory", "32767"],
  );
  run(
    join(binaryen, "bin/wasm-merge"),
    FEATURES,
    "-g",
    compiled,
    "kernels",
    "shared-memory.wat",
    "shared-memory",
    "-o",
    linked,
  );
  run(
    join(binaryen, "bin/wasm-opt"),
    [...FEATURES, "-g", "-O3", linked, "-o", finished],
    [
      "--always-inline-max-function-size=60",
      "--flexible-inline-max-function-size=120",
      "--inline-functions-with-loops",
    ],
  );
  // In one step, since another process may be building or reading the same file.
  renameSync(finished, output);
} finally {
  rmSync(folder, { recursive: true });
}
