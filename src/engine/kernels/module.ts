/** Finds the compiled kernels. The package ships them; a clone compiles them when their source has changed. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

function compiledFromSource(): string {
  const script = here("../../../scripts/build-kernels.mjs");
  const sources = readdirSync(here("assembly")).map((name) => here(`assembly/${name}`));
  const digest = createHash("sha256");
  for (const path of [script, ...sources.sort()]) digest.update(readFileSync(path));
  const path = here(`../../../node_modules/.cache/couch-fti/kernels-${digest.digest("hex").slice(0, 16)}.wasm`);
  if (!existsSync(path)) process.getBuiltinModule("node:child_process").execFileSync(process.execPath, [script, path]);
  return path;
}

export function kernelBytes(): Uint8Array {
  const shipped = here("kernels.wasm");
  return readFileSync(existsSync(shipped) ? shipped : compiledFromSource());
}
