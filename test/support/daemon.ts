import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { OpenServer } from "../../src/server/open-server.ts";
import { loadSettings } from "../../src/config/load.ts";

export const MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));

export interface FtiOptions {
  /** The CouchDB known as `local`: a URL, or what `startCouch` gave. */
  couch: string | { url: string };
  /** Further sections, or more keys for `local`: `{ other: url }` or `{ local: { keep_indexed: "db" } }`. */
  servers?: Record<string, string | Record<string, unknown>>;
  /** Kept after `close`. Without it, a temporary folder is made and removed. */
  dir?: string;
  /** Any other key of `[lucene]`, spelt as in the ini file. The port is any free one, on 127.0.0.1. */
  [setting: string]: unknown;
}

/** `level` is a name such as "warn"; the line's context lies beside it. */
export type LogLine = { level: string; msg: string; [key: string]: any };

export interface Fti {
  /** With any prefix, and without a slash at the end. */
  url: string;
  passthroughUrl?: string;
  nouveauUrl?: string;
  dir: string;
  /** The ini file that it was started with, for `--config`. It names port 0, so clients need `--url`. */
  config: string;
  logs: LogLine[];
  close(): Promise<void>;
}

/** The whole server, in this process. */
export async function startFti(options: FtiOptions): Promise<Fti & { daemon: OpenServer }> {
  const [{ pino }, { openServer }] = await Promise.all([import("pino"), import("../../src/server/open-server.ts")]);
  const { config, dir, remove } = writeConfig(options);
  const logs: LogLine[] = [];
  try {
    const { settings } = loadSettings({ file: config });
    const formatters = { level: (level) => ({ level }) };
    const log = pino({ level: settings.log_level, formatters }, { write: (line) => logs.push(JSON.parse(line)) });
    const daemon = await openServer(settings, log);
    const { url, passthroughUrl, nouveauUrl } = daemon;
    return { url, passthroughUrl, nouveauUrl, dir, config, logs, daemon, close: () => daemon.close().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}

export interface SpawnedFti extends Fti {
  child: ChildProcess;
  /** Sends the signal and waits for the end. Gives the exit code, or the signal that ended it. `dir` stays until `close`. */
  kill(signal: NodeJS.Signals): Promise<number | string>;
}

/** `couch-fti serve` as a process of its own. To restart it, `kill` it and spawn another with its `dir`. */
export async function spawnFti(options: FtiOptions, env: NodeJS.ProcessEnv = {}, main = MAIN): Promise<SpawnedFti> {
  const { config, dir, remove } = writeConfig(options);
  const child = spawn(process.execPath, [main, "serve", "--config", config], { env: environment(env) });
  const ended = once(child, "close").then(([code, signal]) => code ?? signal);
  const logs: LogLine[] = [];
  let stderr = "";
  child.stderr.on("data", (text) => (stderr += text));
  const listening = await new Promise<Pick<Fti, "url" | "passthroughUrl" | "nouveauUrl">>((resolve, reject) => {
    createInterface(child.stdout).on("line", (line) => {
      logs.push(JSON.parse(line));
      if (logs.at(-1).listening) resolve(logs.at(-1).listening);
    });
    void ended.then((code) => reject(new Error(`couch-fti ended with ${code}: ${stderr}`)));
  }).catch((error) => {
    remove();
    throw error;
  });
  const kill = (signal) => (child.kill(signal), ended);
  return { ...listening, dir, config, logs, child, kill, close: () => kill("SIGTERM").then(remove) };
}

/** Runs `couch-fti ...args` to its end. */
export async function runCommand(
  args: string[],
  { input, cwd, env }: { input?: string; cwd?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<{ code: number; stdout: string; stderr: string }> {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: environment(env) });
  const result = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (result[name] += text));
  child.stdin.end(input);
  const [code] = await once(child, "close");
  return { code, ...result };
}

/** Writes the options as an ini file in a temporary folder, which `remove` deletes. */
export function writeConfig({ couch, servers = {}, ...lucene }: FtiOptions) {
  const folder = mkdtempSync(join(tmpdir(), "couch-fti-test-"));
  const dir = lucene.dir ?? join(folder, "indexes");
  const keysOf = (server) => (typeof server === "string" ? { url: server } : server);
  const sections = {
    ...servers,
    local: { url: keysOf(couch).url, ...keysOf(servers.local) },
    lucene: { host: "127.0.0.1", port: 0, ...lucene, dir },
  };
  const lines = Object.entries(sections).flatMap(([name, keys]) => [
    `[${name}]`,
    ...Object.entries(keysOf(keys)).flatMap(([key, value]) => (value === undefined ? [] : `${key} = ${value}`)),
  ]);
  const config = join(folder, "couch-fti.ini");
  writeFileSync(config, lines.join("\n"));
  const { warnings } = loadSettings({ file: config });
  if (warnings.length > 0) throw new Error(warnings.join("\n"));
  return { config, dir, remove: () => rmSync(folder, { recursive: true, force: true }) };
}

/** Without the settings of whoever runs the tests. */
function environment(added: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("COUCH_FTI_"))),
    ...added,
  };
}
