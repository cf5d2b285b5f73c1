// Files and megabytes a second for the built-in readers, beside Tika on the same files.
import { readdir, readFile } from "node:fs/promises";
import { extname, join } from "node:path";
import type { Extraction } from "../src/extract/extraction.ts";
import { createExtractor, EXTRACTOR_DEFAULTS } from "../src/extract/extractor.ts";
import { fromTikaReply } from "../src/extract/tika-reply.ts";

export interface AttachmentsBenchOptions {
  folder: string;
  /** Without it, only the built-in readers are measured. */
  tikaUrl?: string;
  /** Unmeasured passes over the files, so that both sides are compiled and warm. */
  warmUps?: number;
  rounds?: number;
}

export interface Rate {
  filesPerSecond: number;
  megabytesPerSecond: number;
}

export interface AttachmentsBenchRow {
  /** A file name's ending, or "all". */
  format: string;
  files: number;
  megabytes: number;
  builtIn: Rate;
  tika?: Rate;
}

interface Sample {
  format: string;
  bytes: Buffer;
}

type Side = (bytes: Buffer) => Promise<Extraction>;

/**
 * Each side reads one file at a time, with no cache, and pays for the hop to its process. Tika has its default settings
 * and a connection that stays open. A file counts with its median time. Files that either side cannot read are left out.
 */
export async function benchAttachments(
  options: AttachmentsBenchOptions,
): Promise<{ rows: AttachmentsBenchRow[]; leftOut: string[] }> {
  const { folder, tikaUrl, warmUps = 5, rounds = 5 } = options;
  const extractor = createExtractor();
  const sides: Side[] = [(bytes) => extractor.extract({ load: async () => bytes })];
  if (tikaUrl) sides.push((bytes) => askTika(tikaUrl, bytes));
  try {
    const { samples, leftOut } = await readableFiles(folder, sides);
    if (samples.length === 0) throw new Error(`${folder} holds no file that can be read.`);
    const seconds: number[][] = [];
    for (const side of sides) seconds.push(await medianSeconds(side, samples, warmUps, rounds));
    const formats = [...new Set(samples.map(({ format }) => format))].sort();
    return { rows: [...formats, "all"].map((format) => summarise(format, samples, seconds)), leftOut };
  } finally {
    await extractor.close();
  }
}

async function askTika(url: string, body: Buffer): Promise<Extraction> {
  const headers = { Accept: "application/json" };
  const reply = await fetch(`${url.replace(/\/$/, "")}/rmeta/text`, { method: "PUT", headers, body });
  if (!reply.ok) throw new Error(`Tika answered with status ${reply.status}, and not with a file's text.`);
  return fromTikaReply(await reply.bytes(), EXTRACTOR_DEFAULTS.maxTextLength);
}

async function readableFiles(folder: string, sides: Side[]): Promise<{ samples: Sample[]; leftOut: string[] }> {
  const samples: Sample[] = [];
  const leftOut: string[] = [];
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const bytes = await readFile(join(entry.parentPath, entry.name));
    const results = await Promise.all(sides.map((side) => side(bytes)));
    if (results.some(({ failure }) => failure)) leftOut.push(entry.name);
    else samples.push({ format: extname(entry.name).toLowerCase(), bytes });
  }
  return { samples, leftOut };
}

async function medianSeconds(side: Side, samples: Sample[], warmUps: number, rounds: number): Promise<number[]> {
  const times = samples.map((): number[] => []);
  for (let round = -warmUps; round < rounds; round++) {
    for (const [i, { bytes }] of samples.entries()) {
      const start = performance.now();
      const { failure } = await side(bytes);
      if (failure) throw new Error(`A file that was read before now ${failure.reason}`);
      if (round >= 0) times[i].push((performance.now() - start) / 1000);
    }
  }
  return times.map((list) => list.sort((a, b) => a - b)[list.length >> 1]);
}

function summarise(format: string, samples: Sample[], seconds: number[][]): AttachmentsBenchRow {
  const chosen = [...samples.keys()].filter((i) => format === "all" || samples[i].format === format);
  const sum = (valueOf: (i: number) => number): number => chosen.reduce((total, i) => total + valueOf(i), 0);
  const megabytes = sum((i) => samples[i].bytes.length) / 2 ** 20;
  const [builtIn, tika] = seconds
    .map((times) => sum((i) => times[i]))
    .map((total) => ({ filesPerSecond: chosen.length / total, megabytesPerSecond: megabytes / total }));
  return { format, files: chosen.length, megabytes, builtIn, tika };
}

/** A Markdown table. */
export function attachmentsTable(rows: AttachmentsBenchRow[]): string {
  const rate = (side?: Rate): string[] =>
    side ? [side.filesPerSecond.toFixed(0), side.megabytesPerSecond.toFixed(1)] : ["", ""];
  const heading = ["Format", "Files", "MB", "Built in, files/s", "Built in, MB/s", "Tika, files/s", "Tika, MB/s"];
  const body = rows.map((row) => [
    row.format,
    row.files,
    row.megabytes.toFixed(2),
    ...rate(row.builtIn),
    ...rate(row.tika),
  ]);
  return [heading, heading.map(() => "---"), ...body].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
