import { hash } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { extname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { FastifyReply } from "fastify";
import { matchesEtag } from "../etag.ts";
import { Output } from "../output.ts";

interface Asset {
  type: string;
  text: string;
  etag: string;
}

const FOLDER = fileURLToPath(new URL("../../ui/", import.meta.url));
/** `.ts` in a checkout, `.js` once built. */
const SCRIPT = extname(import.meta.url);
const TYPES = new Map([
  [".html", "text/html"],
  [".css", "text/css"],
  [".svg", "image/svg+xml"],
  [SCRIPT, "text/javascript"],
]);

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // The browser then refuses every way of turning a string into markup.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

let assets: ReadonlyMap<string, Asset> | undefined;

/** False if the page has no such file. The name is looked up, and never used as a path. */
export async function sendAsset(reply: FastifyReply, name: string): Promise<boolean> {
  assets ??= await readAssets();
  const asset = assets.get(name.replace(/\.js$/, SCRIPT));
  if (!asset) return false;
  const caching = { etag: `W/"${asset.etag}"`, "cache-control": "no-cache" };
  if (matchesEtag(reply.request.headers["if-none-match"] ?? "", asset.etag)) {
    reply.hijack().raw.writeHead(304, caching).end();
    return true;
  }
  const output = new Output(reply, 200, {
    ...caching,
    "content-type": `${asset.type}; charset=utf-8`,
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    // errors.ts tells a script's request by its Referer, and then leaves out the challenge that opens a password dialog.
    "referrer-policy": "same-origin",
  });
  output.write(asset.text);
  output.end();
  return true;
}

async function readAssets(): Promise<Map<string, Asset>> {
  const found = new Map<string, Asset>();
  for (const path of await readdir(FOLDER, { recursive: true })) {
    const type = TYPES.get(extname(path));
    if (!type) continue;
    const source = await readFile(join(FOLDER, path), "utf8");
    const text = path.endsWith(".ts") ? process.getBuiltinModule("node:module").stripTypeScriptTypes(source) : source;
    found.set(path.replaceAll(sep, "/"), { type, text, etag: hash("sha256", text).slice(0, 16) });
  }
  return found;
}
