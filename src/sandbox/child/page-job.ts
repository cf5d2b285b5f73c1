import { type DocumentUpdate, type LiveDocument, PARTITION_FIELD } from "../../model/row.ts";
import { MB } from "../../util/units.ts";
import type { FunctionApi } from "../function-api.ts";
import { LIMITS } from "../limits.ts";
import type { FunctionLimits, PageSummary, PagePart, PageProgress, RunJob } from "../protocol.ts";
import type { DocumentWithAttachments, LogLine } from "../types.ts";
import { loadFunction, type IsolateCache } from "./functions.ts";
import { ENOUGH_CHARACTERS, Stopped, type FunctionIsolate } from "./isolate.ts";
import { asksForAttachments, type Change, isDesignDocument, latestOf, readPage, sizeOf, stubsOf } from "./page.ts";
import { RowBuilder } from "./rows.ts";

/** Small enough for a call's garbage to die young, and large enough for the call itself not to matter. */
const CALL_BYTES = 96 * 1024;
const CALL_DOCUMENTS = 500;
const LARGE_DOCUMENT_BYTES = 2 * MB;
const TURN_MS = 500;
const LOG_LEVELS: readonly unknown[] = ["trace", "debug", "info", "warn", "error"];

/** One attempt at a page: runs the function over a few documents at a time, and reports each part as it is done. */
export class PageJob {
  readonly #job: RunJob;
  readonly #api: FunctionApi;
  readonly #send: (progress: PageProgress) => Promise<void>;
  readonly #bytes: Buffer;
  readonly #rowCount: number;
  readonly #changes: Change[];
  readonly #builder: RowBuilder;
  readonly #budget: FunctionLimits;
  #isolate?: FunctionIsolate;

  constructor(job: RunJob, api: FunctionApi, send: (progress: PageProgress) => Promise<void>) {
    this.#job = job;
    this.#api = api;
    this.#send = send;
    this.#builder = new RowBuilder(api, job.fn);
    this.#bytes = Buffer.from(job.page.buffer, job.page.byteOffset, job.page.length);
    const rows = readPage(this.#bytes);
    this.#rowCount = rows.length;
    this.#changes = latestOf(rows);
    const isRoomy = rows.some((change) => sizeOf(change) > LARGE_DOCUMENT_BYTES);
    this.#budget = { ...job.budget, memoryMb: job.budget.memoryMb * (isRoomy ? 4 : 1) };
  }

  /** Gives undefined if `TURN_MS` passes first. The rest is then queued again, so that other indexes get the child too. */
  async perform(cache: IsolateCache): Promise<PageSummary | undefined> {
    const { scope, fn, from, oneAtATime } = this.#job;
    if (scope !== undefined) this.#isolate = cache.take(scope, fn);
    if (this.#isolate?.memoryMb !== this.#budget.memoryMb) this.#isolate?.dispose();
    const turnEnd = performance.now() + TURN_MS;
    let start = from;
    try {
      while (start < this.#changes.length) {
        const part = await this.#runFrom(start);
        const sent = this.#send(part);
        if (oneAtATime) await sent;
        start = part.end;
        if (performance.now() > turnEnd) break;
      }
    } catch (thrown) {
      if (!(thrown instanceof Stopped)) this.#isolate?.dispose();
      throw thrown;
    }
    if (scope === undefined) this.#isolate?.dispose();
    else if (this.#isolate) cache.keep(scope, fn, this.#isolate);
    if (start < this.#changes.length) return undefined;
    return { changes: this.#rowCount, sawDesignDocument: this.#changes.some(isDesignDocument) };
  }

  async #runFrom(start: number): Promise<PagePart> {
    const positions: number[] = [];
    const mostDocuments = this.#job.oneAtATime ? 1 : CALL_DOCUMENTS;
    let end = start;
    for (let bytes = 0; end < this.#changes.length && end - start < mostDocuments && bytes < CALL_BYTES; end++) {
      if (!this.#needsFunction(end)) continue;
      positions.push(end);
      bytes += sizeOf(this.#changes[end]);
    }
    const [results, lines] = positions.length > 0 ? await this.#call(positions) : [[], []];

    const updates: DocumentUpdate[] = [];
    const withAttachments: DocumentWithAttachments[] = [];
    let failures = 0;
    let position = start;
    for (let taken = 0, characters = 0; position < end && characters < 2 * ENOUGH_CHARACTERS; position++) {
      const change = this.#changes[position];
      if (change.deleted) {
        updates.push({ id: change.id, deleted: true });
        continue;
      }
      const didRun = positions[taken] === position;
      if (didRun && taken > 0 && taken >= results.length) break;
      const update = this.#builder.update(change.id, change.rev, didRun ? results[taken++] : []);
      if (this.#job.partitioned && this.#api.namesPartitions) addPartition(update);
      const blame = this.#job.failed.get(position);
      if (blame) update.failures = [blame];
      if (update.failures) failures++;
      if (asksForAttachments(update)) withAttachments.push({ update, stubs: stubsOf(change, this.#bytes) });
      else updates.push(update);
      characters += this.#builder.characters;
    }
    const json = Buffer.from(JSON.stringify(updates)).subarray(1, -1);
    const logged = this.#logLines(lines, positions);
    const warnings = this.#builder.flush();
    return { type: "part", updates: json, end: position, withAttachments, failures, warnings, logged };
  }

  #needsFunction(position: number): boolean {
    const change = this.#changes[position];
    if (change.deleted || this.#job.failed.has(position)) return false;
    return !isDesignDocument(change) || this.#api.runsOnDesignDocuments(this.#job.partitioned ?? false);
  }

  async #call(positions: number[]): Promise<[results: unknown[], lines: unknown[]]> {
    const { fn, suspect, oneAtATime } = this.#job;
    if (positions[0] === suspect) this.#isolate?.dispose();
    if (!this.#isolate || this.#isolate.disposed) {
      this.#isolate = (await loadFunction(this.#api, fn.source, this.#budget)).isolate;
      if (oneAtATime) await this.#send({ type: "alone" });
    }
    const changes = positions.map((position) => this.#changes[position]);
    const texts = changes.map(({ start, end }) => this.#bytes.toString("utf8", start, end));
    const cpuMs = (item: number): number =>
      this.#budget.cpuMs * (1 + sizeOf(changes[item] ?? changes.at(-1)) / LARGE_DOCUMENT_BYTES);
    try {
      const [results, lines] = (await this.#isolate.call("index", [texts], { cpuMs })) as unknown[];
      return [Array.isArray(results) ? results : [], Array.isArray(lines) ? lines : []];
    } catch (thrown) {
      if (thrown instanceof Stopped && thrown.stop.at !== undefined) thrown.stop.at = positions[thrown.stop.at];
      throw thrown;
    }
  }

  #logLines(lines: unknown[], positions: number[]): LogLine[] {
    return lines.slice(0, LIMITS.logLines).flatMap((line) => {
      const [item, level, message] = (Array.isArray(line) ? line : []) as unknown[];
      const change = typeof item === "number" ? this.#changes[positions[item]] : undefined;
      if (!change || !LOG_LEVELS.includes(level) || typeof message !== "string") return [];
      return { level: level as LogLine["level"], id: change.id, message: message.slice(0, LIMITS.messageLength) };
    });
  }
}

function addPartition({ id, rows }: LiveDocument): void {
  const colon = id.indexOf(":");
  if (colon < 0) return;
  for (const { fields } of rows) fields.push({ kind: "keyword", name: PARTITION_FIELD, value: id.slice(0, colon) });
}
