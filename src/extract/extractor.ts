/**
 * Turns an attachment's bytes into text and Dublin Core values, with the readers in `readers/` or through Tika.
 * The readers run in child processes, and what they find is cached on disk.
 */
import { FtiError } from "../model/errors.ts";
import { type Extraction, READERS_VERSION } from "./extraction.ts";
import type { Limits } from "./limits.ts";
import { type AttachedFile, EXTRACTOR_DEFAULTS, type ExtractorOptions } from "./options.ts";
import type { Pipeline } from "./pipeline.ts";

export { EXTRACTOR_DEFAULTS };

export interface Extractor {
  /** `down` from a failed request until Tika answers again, which is checked every second. */
  readonly tika: "none" | "up" | "down";
  readonly limits: Limits;
  /** Rises when the readers improve. */
  readonly readersVersion: number;
  /**
   * Whatever is wrong with the file or with Tika is a `failure` in the result. It rejects only with what `load` throws,
   * with `busy` if no parser process can be started, and with `shutting_down`. Any number of calls may be under way.
   */
  extract(file: AttachedFile): Promise<Extraction>;
  /** Ends the parser processes and the requests under way. */
  close(): Promise<void>;
}

/** Loads nothing and starts nothing until the first file comes. An option that is undefined takes its default. */
export function createExtractor(given: Partial<ExtractorOptions> = {}): Extractor {
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: ExtractorOptions = { ...EXTRACTOR_DEFAULTS, ...Object.fromEntries(defined) };
  const closing = new AbortController();
  let pipeline: Pipeline | undefined;

  return {
    limits: options,
    readersVersion: READERS_VERSION,
    get tika() {
      if (!options.tikaUrl) return "none";
      return pipeline?.tikaIsDown ? "down" : "up";
    },
    async extract(file) {
      const { Pipeline } = await import("./pipeline.ts");
      closing.signal.throwIfAborted();
      pipeline ??= new Pipeline(options, closing.signal);
      return pipeline.extract(file);
    },
    async close() {
      closing.abort(new FtiError("shutting_down", "The server is shutting down."));
      await pipeline?.close();
    },
  };
}
