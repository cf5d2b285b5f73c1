import type { FunctionApi, UserFunction } from "../function-api.ts";
import type { LIMITS } from "../limits.ts";

export interface RuntimeSettings {
  /** Evaluates to the user's function. */
  script: string;
  limits: typeof LIMITS;
  /** A call returns early once its results hold so many characters. */
  enoughCharacters: number;
}

/**
 * What `index` gives: a result for each document that it got to, and `[position, level, message]` for each log line.
 * A result is `{error, reason}` or a list of rows. A row alternates values and their options, where options are a list
 * that alternates keys and values; `null` in their place marks the value as an attachment's `[field, name]`.
 * A function can tamper with all of this, so whoever reads it must assume none of it.
 */
export type Gathered = [results: unknown[], lines: unknown[]];

export interface Runtime {
  load(): string | undefined;
  index(documents: string[]): Gathered;
  score(values: (number | string)[], args: string): Float64Array | string;
}

/**
 * Our code inside an isolate, together with the dialect's `installApi`. It is sent there as text, so it can refer to
 * nothing outside itself. It only gathers what a function adds; what that means is decided outside, out of the function's
 * reach. Built-ins are taken before the function can replace them, as old polyfills do. `marker` is shared with the
 * watchdog: its first number is the item being worked on, and its second is set when `index` should return early.
 */
export function installRuntime(
  settings: RuntimeSettings,
  marker: Int32Array,
  installApi?: FunctionApi["install"],
): Runtime {
  "use strict";
  type OptionNode = { list: unknown[]; next?: Map<unknown, OptionNode> };

  const { limits } = settings;
  const globals = globalThis as unknown as Record<string, unknown>;
  const { Date, Map, String, TypeError, Float64Array } = globalThis;
  const { parse, stringify } = JSON;
  const { keys, freeze, defineProperty } = Object;
  const { isArray } = Array;
  const { apply } = Reflect;
  const { load, store } = Atomics;
  const evaluate = globals.eval as (script: string) => unknown;

  let userFunction: UserFunction;
  let position = 0;
  let lines: unknown[] = [];
  /** The characters in the values that the current document has added. */
  let characters = 0;
  let knownOptions: OptionNode = { list: [] };
  const NO_OPTIONS: unknown[] = [];

  function mark(item: number): void {
    store(marker, 0, (position = item));
  }

  function textOf(value: unknown): string {
    if (typeof value !== "object" || value === null) return String(value);
    return typeof value.toString === "function" ? String(value) : "[object Object]";
  }

  function describe(thrown: unknown): string {
    try {
      if (thrown instanceof Error) {
        const frame = /function:(\d+):/.exec(String(thrown.stack));
        return String(thrown).slice(0, limits.messageLength) + (frame ? ` (line ${frame[1]})` : "");
      }
      return String(typeof thrown === "object" ? stringify(thrown) : thrown).slice(0, limits.messageLength);
    } catch {
      return "a value that cannot be shown";
    }
  }

  /** A copy that later changes cannot touch, and that holds nothing but data. */
  function snapshot(value: unknown): unknown {
    characters += typeof value === "string" ? value.length + 8 : 8;
    if (typeof value === "function" || typeof value === "symbol") {
      throw new TypeError(`A ${typeof value} cannot be indexed`);
    }
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Date) return new Date(+value);
    if (isArray(value)) {
      const copy: unknown[] = [];
      for (let i = 0; i < value.length; i++) copy[i] = snapshot(value[i]);
      return copy;
    }
    const { lat, lon, lng, type, coordinates } = value as Record<string, unknown>;
    const point = type === "Point" && isArray(coordinates) ? [coordinates[0], coordinates[1]] : [lon ?? lng, lat];
    return { text: snapshot(textOf(value)), lon: primitive(point[0]), lat: primitive(point[1]) };
  }

  function primitive(value: unknown): unknown {
    const type = typeof value;
    return value == null || type === "string" || type === "number" || type === "boolean" ? value : textOf(value);
  }

  function follow(node: OptionNode, item: unknown): OptionNode {
    node.next ??= new Map();
    let next = node.next.get(item);
    if (!next) {
      const list: unknown[] = [];
      for (let i = 0; i < node.list.length; i++) list[i] = node.list[i];
      list[list.length] = item;
      node.next.set(item, (next = { list, next: undefined }));
    }
    return next;
  }

  /** Equal options give the very same list, which then leaves the isolate once and is interpreted once. */
  function optionList(options: unknown): unknown[] {
    if (options == null) return NO_OPTIONS;
    if (typeof options !== "object") throw new TypeError("The second argument must be an object of options");
    let node = knownOptions;
    const names = keys(options);
    for (let i = 0; i < names.length; i++) {
      node = follow(follow(node, names[i]), primitive((options as Record<string, unknown>)[names[i]]));
    }
    return node.list;
  }

  function append(row: unknown[], value: unknown, options: unknown[] | null): void {
    const copy = snapshot(value);
    row[row.length] = copy;
    row[row.length] = options;
  }

  function logger(level: string): (message: unknown) => void {
    return (message) => {
      if (lines.length < limits.logLines) lines[lines.length] = [position, level, describe(message)];
    };
  }

  /** CouchDB hands its functions documents that cannot be changed. */
  function deepFreeze(document: unknown): unknown {
    const pending = [document as Record<string, unknown>];
    for (let i = 0; i < pending.length; i++) {
      const object = freeze(pending[i]);
      for (const name of keys(object)) {
        const value = object[name];
        if (typeof value === "object" && value !== null) pending[pending.length] = value as Record<string, unknown>;
      }
    }
    return document;
  }

  /** Rhino also has methods as functions, such as `Array.forEach(list, visit)`. Old libraries test for them. */
  function addGenerics(owner: ArrayConstructor | StringConstructor, names: string): void {
    for (const name of names.split(" ")) {
      const method = Reflect.get(owner.prototype, name) as UserFunction;
      const value: UserFunction = (subject, ...rest) => apply(method, subject, rest);
      defineProperty(owner, name, { value, writable: true, configurable: true });
    }
  }

  function addRhinoGlobals(): void {
    addGenerics(Array, "concat every filter forEach indexOf join lastIndexOf map pop push reduce reduceRight");
    addGenerics(Array, "reverse shift slice some sort splice unshift");
    addGenerics(String, "charAt charCodeAt concat indexOf lastIndexOf match replace search slice split substr");
    addGenerics(String, "substring toLowerCase toUpperCase");
    const levels = ["trace", "debug", "info", "warn", "error"];
    globals.log = Object.fromEntries(levels.map((level) => [level, logger(level)]));
  }

  function addCouchGlobals(): void {
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    Object.assign(globals, { log: logger("info"), isArray, toJSON: stringify, sum, emit() {} });
  }

  // These could block without using CPU, take memory that the isolate does not count, or run code between calls.
  for (const name of ["Atomics", "SharedArrayBuffer", "WebAssembly", "FinalizationRegistry"]) delete globals[name];
  const loops = {
    *values(object: Record<string, unknown>) {
      for (const key in object) yield object[key];
    },
    *entries(object: Record<string, unknown>) {
      for (const key in object) yield [key, object[key]];
    },
  };
  defineProperty(globals, "__loops", { value: loops });

  // A scoring function has no API of its own, and sees what couchdb-lucene's functions saw.
  if (!installApi) addRhinoGlobals();
  const runOn = installApi?.({ append, optionList, textOf, deepFreeze, addRhinoGlobals, addCouchGlobals });

  return {
    /** Gives the problem, if there is one. */
    load() {
      try {
        userFunction = evaluate(`${settings.script}\n//# sourceURL=function`) as UserFunction;
        return typeof userFunction === "function" ? undefined : "It is not a function";
      } catch (thrown) {
        return describe(thrown);
      }
    },

    index(documents) {
      const results: unknown[] = [];
      lines = [];
      knownOptions = { list: [], next: undefined };
      for (let i = 0, total = 0; i < documents.length && total < settings.enoughCharacters; i++, total += characters) {
        mark(i);
        characters = 0;
        try {
          results[i] = runOn!(userFunction, parse(documents[i]));
        } catch (thrown) {
          results[i] = { error: "function_threw", reason: describe(thrown) };
        }
        if (load(marker, 1) !== 0) break;
      }
      mark(-1);
      return [results, lines];
    },

    /** Gives the problem instead, if the function throws. */
    score(values, args) {
      const scores = new Float64Array(values.length);
      const list = parse(`[null${args === "[]" ? "]" : `,${args.slice(1)}`}`) as unknown[];
      for (let i = 0; i < values.length; i++) {
        mark(i);
        list[0] = values[i];
        try {
          const score: unknown = apply(userFunction, undefined, list);
          scores[i] = typeof score === "number" ? score : NaN;
        } catch (thrown) {
          return `${describe(thrown)}, for the value ${describe(values[i])}`;
        }
      }
      mark(-1);
      return scores;
    },
  };
}
