import type { IndexFunction } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { FunctionApi, MappingApi } from "../function-api.ts";
import { failureOf, type FunctionLimits } from "../protocol.ts";
import type { Note } from "../types.ts";
import { FunctionIsolate, Stopped } from "./isolate.ts";

const MOST_KEPT = 8;
const MOST_KEPT_HEAP_MB = 40;
const LEAST_LOAD_CPU_MS = 1000;

/** True of every source that V8 accepts and `translate` would rewrite or remark on, and of few others. */
const MAY_BE_RHINO =
  /\bfor(?:[\s(]|var|let|const)*[[/]|\b(?:javax?|org|com|net|edu)\s*\.|\b(?:Packages|Java\w+|import[A-Z]\w+|XML|XMLList|Namespace|QName|Iterator|uneval|toSource)\b/;

export interface LoadedFunction {
  isolate: FunctionIsolate;
  notes: Note[];
}

export async function loadApi({ apiModule }: IndexFunction): Promise<FunctionApi | MappingApi> {
  return ((await import(apiModule)) as { default: FunctionApi | MappingApi }).default;
}

/** Puts a function in a new isolate. The parser is loaded only for a source that V8 cannot take as it stands. */
export async function loadFunction(
  api: FunctionApi | undefined,
  source: string,
  budget: FunctionLimits,
): Promise<LoadedFunction> {
  if (!MAY_BE_RHINO.test(source)) {
    const plain = await tryScript(api, `(${source}\n)`, budget);
    if (typeof plain !== "string") return { isolate: plain, notes: [] };
  }
  const { translate } = await import("./rhino.ts");
  const { script, notes } = translate(source, api?.rowMaker);
  const translated = await tryScript(api, script, budget);
  if (typeof translated === "string") throw cannotLoad(translated);
  return { isolate: translated, notes };
}

/** Gives the problem instead, if the script does not evaluate to a function. */
async function tryScript(
  api: FunctionApi | undefined,
  script: string,
  budget: FunctionLimits,
): Promise<FunctionIsolate | string> {
  const isolate = new FunctionIsolate(api, script, budget.memoryMb);
  const cpuMs = Math.max(budget.cpuMs, LEAST_LOAD_CPU_MS);
  try {
    const problem = await isolate.call("load", [], { cpuMs: () => cpuMs });
    if (problem === undefined) return isolate;
    isolate.dispose();
    return String(problem);
  } catch (thrown) {
    if (!(thrown instanceof Stopped) || thrown.stop.fatal) throw thrown;
    throw cannotLoad(failureOf(thrown.stop, { ...budget, cpuMs }).reason);
  }
}

function cannotLoad(problem: string): FtiError {
  return new FtiError("bad_definition", `The function cannot be loaded. ${problem}`);
}

/** The isolates of the indexes that ran last. An isolate serves one function of one index, and never another. */
export class IsolateCache {
  readonly #kept = new Map<string, { isolate: FunctionIsolate; heapMb: number }>();

  /** The caller then owns the isolate. */
  take(scope: string, fn: IndexFunction): FunctionIsolate | undefined {
    const key = keyOf(scope, fn);
    const isolate = this.#kept.get(key)?.isolate;
    this.#kept.delete(key);
    return isolate;
  }

  keep(scope: string, fn: IndexFunction, isolate: FunctionIsolate): void {
    const entry = { isolate, heapMb: isolate.heapMb };
    if (entry.heapMb > MOST_KEPT_HEAP_MB) return isolate.dispose();
    this.#kept.set(keyOf(scope, fn), entry);
    let heapMb = [...this.#kept.values()].reduce((sum, kept) => sum + kept.heapMb, 0);
    for (const [key, oldest] of this.#kept) {
      if (this.#kept.size <= MOST_KEPT && heapMb <= MOST_KEPT_HEAP_MB) break;
      oldest.isolate.dispose();
      heapMb -= oldest.heapMb;
      this.#kept.delete(key);
    }
  }
}

function keyOf(scope: string, { apiModule, source }: IndexFunction): string {
  return JSON.stringify([scope, apiModule, source]);
}
