/**
 * The kernels are the engine's inner loops, compiled to WebAssembly from assembly/. They see two memories: the page cache,
 * which threads may share, and this thread's scratch memory, where JavaScript and the kernels leave data for each other.
 */
import { FtiError, messageOf } from "../../model/errors.ts";
import { MB } from "../../util/units.ts";
import { spendInKernel } from "../codec/cache-meter.ts";
import type { Address, FileKey, Kernels } from "./exports.ts";
import { kernelBytes } from "./module.ts";

export const PAGE = 4096;

const WASM_PAGE = 65_536;
/** As in scripts/build-kernels.mjs. Below 2 GiB, every address is a positive 32-bit integer. */
const SCRATCH_LIMITS = { initial: 16, maximum: 32_767, shared: true } as const;
/** WebAssembly memory cannot shrink, so scratch memory that has grown past this is replaced after use. */
const MOST_KEPT_SCRATCH_BYTES = 16 * MB;
/** Replaced memory is freed only some garbage collections later, so a run of large searches uses one again. */
const LEAST_MS_BETWEEN_REPLACEMENTS = 30_000;
const MOST_CACHE_PAGES = 65_535;
/** For a thread that is given no cache to share. Writers read each page about once. */
const OWN_CACHE_BYTES = 2 * MB;

/** Memory that can be sent to another thread, which then shares it. */
export type PageCache = WebAssembly.Memory;

/** A file, or a table worked out from one, whose pages the kernels read through the cache. */
export interface PageSource {
  /** The same in every thread for the same contents, and otherwise different. Not 0 or NaN. */
  readonly key: FileKey;
  /** The use of scratch memory in which `keyOf` last saw it. */
  lastUse: number;
  /** Fills `into`, which is one page long, as far as the source goes. It must call no kernel. */
  loadPage(page: number, into: Uint8Array): void;
}

const compiled = compileKernels();
let pageCache = newPageCache(OWN_CACHE_BYTES);
let scratchStart = 0;
let isInUse = false;
let useNumber = 0;
let replacedAt = -Infinity;
const sources: PageSource[] = [];
/**
 * V8 does not count shared memory when it decides to collect garbage, so replaced scratch memory might never be freed.
 * Each is paired with an ordinary buffer of its size, which V8 does count, and which takes no room as it is never touched.
 */
const ballast = new WeakMap<Kernels, ArrayBuffer>();

export let kernels: Kernels;
/** Views of all of the scratch memory. They are replaced when it grows, so do not hold one across a call of a kernel. */
export let heap: { bytes: Buffer; ints: Int32Array; doubles: Float64Array; results: Float64Array };

instantiate();

/** The system gives a cache its memory only as pages are put in it. */
export function newPageCache(bytes: number): PageCache {
  const pages = Math.min(Math.max(1, Math.floor(bytes / WASM_PAGE)), MOST_CACHE_PAGES);
  return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
}

/** From now on, this thread reads every segment through `cache`. */
export function usePageCache(cache: PageCache): void {
  pageCache = cache;
  instantiate();
}

/** Runs `use`, and then frees all the scratch memory that was allocated in it. A use within another is part of that one. */
export function withScratch<Result>(use: () => Result): Result {
  if (isInUse) return use();
  isInUse = true;
  useNumber++;
  sources.length = 0;
  kernels.takeWork();
  try {
    return use();
  } finally {
    isInUse = false;
    sources.length = 0;
    const isLarge = heap.bytes.length > MOST_KEPT_SCRATCH_BYTES;
    if (isLarge && performance.now() - replacedAt > LEAST_MS_BETWEEN_REPLACEMENTS) replaceScratch();
    else kernels.release(scratchStart);
  }
}

/** Gives a function that calls `make` once in each use of scratch memory, for what lives there. */
export function oncePerUse<Value>(make: () => Value): () => Value {
  let madeIn = -1;
  let value: Value;
  return () => {
    if (!isInUse) throw new Error("Scratch memory is used outside withScratch");
    if (madeIn !== useNumber) {
      value = make();
      madeIn = useNumber;
    }
    return value;
  };
}

/** What to give a kernel for `source`. It is good until `withScratch` ends; outside of that, for one call. */
export function keyOf(source: PageSource): FileKey {
  if (!isInUse) {
    sources[0] = source;
  } else if (source.lastUse !== useNumber) {
    source.lastUse = useNumber;
    sources.push(source);
  }
  return source.key;
}

export function intsAt(address: Address, length: number): Int32Array {
  return new Int32Array(heap.ints.buffer, address, length);
}

export function doublesAt(address: Address, length: number): Float64Array {
  return new Float64Array(heap.ints.buffer, address, length);
}

function replaceScratch(): void {
  replacedAt = performance.now();
  ballast.set(kernels, new ArrayBuffer(heap.bytes.length));
  instantiate();
}

function compileKernels(): WebAssembly.Module {
  const bytes = kernelBytes();
  try {
    return new WebAssembly.Module(bytes);
  } catch (thrown) {
    throw new FtiError("not_supported", `The search engine cannot run here: ${messageOf(thrown)}`, {
      hint: "It needs WebAssembly SIMD, which on x86 needs SSE4.1. Give a virtual machine the CPU type x86-64-v2 or host.",
    });
  }
}

function instantiate(): void {
  // Declared as shared only so that growing it leaves older views valid.
  const memory = new WebAssembly.Memory(SCRATCH_LIMITS);
  const view = (): void => {
    const { buffer } = memory;
    const results = new Float64Array(buffer, kernels.resultsAddress(), 4);
    heap = { bytes: Buffer.from(buffer), ints: new Int32Array(buffer), doubles: new Float64Array(buffer), results };
  };
  const host = {
    charge: spendInKernel,
    loadPage(key: FileKey, page: number, into: Address): void {
      sources.find((source) => source.key === key)!.loadPage(page, heap.bytes.subarray(into, into + PAGE));
    },
    growScratch(bytes: number): void {
      const pages = Math.ceil((bytes + MB) / WASM_PAGE);
      if (pages > SCRATCH_LIMITS.maximum) throw new FtiError("limit_exceeded", "The query needs too much memory");
      memory.grow(pages - heap.bytes.length / WASM_PAGE);
      view();
    },
  };
  kernels = new WebAssembly.Instance(compiled, { env: { memory, pageCache }, host }).exports as Kernels;
  view();
  kernels.attachCache(pageCache.buffer.byteLength, process.arch !== "x64");
  scratchStart = kernels.reserve(0);
}
