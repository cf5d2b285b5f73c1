/** What the options of `Document.add()` mean. */
import type { IndexFunction, StringTypeVersion } from "../../model/definition.ts";
import { FtiError, messageOf } from "../../model/errors.ts";
import type { FieldKind, StringField, TermVectorDetail } from "../../model/row.ts";
import { choice, fieldName } from "../../sandbox/child/options.ts";
import { Rejection, shown } from "../../sandbox/child/rejection.ts";
import type { FieldTemplate, OptionReader } from "../../sandbox/function-api.ts";
import type { Warning } from "../../sandbox/types.ts";

interface Options {
  field?: string;
  type?: "string" | Exclude<FieldKind, "keyword">;
  store?: boolean;
  index?: { kind: "text" | "keyword" | "stored"; noNorms?: true };
  termvector?: TermVectorDetail;
  boost?: number;
}

const TYPES = {
  string: "string",
  text: "text",
  int: "int",
  integer: "int",
  long: "long",
  float: "float",
  double: "double",
  date: "date",
  geo: "geo",
} as const;
const STORE = { yes: true, no: false, true: true, false: false };
const INDEX = {
  analyzed: { kind: "text" },
  analyzed_no_norms: { kind: "text", noNorms: true },
  not_analyzed: { kind: "keyword" },
  not_analyzed_no_norms: { kind: "keyword", noNorms: true },
  no: { kind: "stored" },
} as const;
const INDEXED_AS = { text: "found by its words", keyword: "found only by its whole value", stored: "never found" };
const TERM_VECTORS = {
  no: undefined,
  yes: "terms",
  with_positions: "positions",
  with_offsets: "offsets",
  with_positions_offsets: "positions_offsets",
} as const;

/** Reads one index's options, over its defaults. */
export class FieldOptionReader implements OptionReader {
  readonly #stringTypeVersion: StringTypeVersion;
  readonly #warn: (warning: Warning) => void;
  readonly #defaults: Options;

  /** Throws `bad_definition` for defaults that cannot work. */
  constructor(fn: IndexFunction, warn: (warning: Warning) => void) {
    this.#stringTypeVersion = fn.stringTypeVersion ?? 1;
    this.#warn = warn;
    const defaults = fn.defaults ?? {};
    try {
      if (typeof defaults !== "object" || Array.isArray(defaults)) throw new Error("They must be an object of options");
      this.#defaults = this.#read(Object.entries(defaults).flat(), {});
      if (!Number.isFinite(Math.fround(this.#defaults.boost ?? 1))) throw new Error("Their boost is too large");
    } catch (thrown) {
      throw new FtiError("bad_definition", `The index's defaults cannot be used. ${messageOf(thrown)}`);
    }
  }

  template(list: readonly unknown[]): FieldTemplate {
    const { field: name = "default", type, store, index, termvector, boost } = this.#read(list, this.#defaults);
    if (type !== undefined && type !== "string" && type !== "text")
      return { kind: type, name, store: store || undefined };
    const kind = index?.kind ?? (type === "string" ? this.#meaningOfString(name) : "text");
    if (index) this.#compareWith2x(name, type, index);
    if (kind === "stored") return { kind, name, dropped: !store };
    const isFinite = Number.isFinite(Math.fround(boost ?? 1));
    const omission = isFinite ? undefined : `The boost of the field ${shown(name)} is ${boost}, and is ignored`;
    const scoring = { boost: boost === 1 || !isFinite ? undefined : boost, noNorms: index?.noNorms };
    return { kind, name, store: store || undefined, ...scoring, termVector: termvector, omission };
  }

  /** An attachment's text is analysed and not stored, whatever the defaults say of other values. */
  attachmentField(name: unknown): Omit<StringField, "value"> {
    const { boost, termvector: termVector, index } = this.#defaults;
    const noNorms = index?.kind === "text" ? index.noNorms : undefined;
    return { kind: "text", name: fieldName(name), boost: boost === 1 ? undefined : boost, noNorms, termVector };
  }

  /** couchdb-lucene 2.x ignores `index`, so many functions still have one that has done nothing for years. */
  #compareWith2x(name: string, type: Options["type"], { kind, noNorms }: NonNullable<Options["index"]>): void {
    const was = type === "string" ? "keyword" : "text";
    if (kind === was && !(noNorms && kind === "text")) return;
    const now = kind === was ? "scored without its length" : INDEXED_AS[kind];
    const option = Object.entries(INDEX).find(
      ([, meaning]) => meaning.kind === kind && "noNorms" in meaning === !!noNorms,
    )![0];
    const message = `The field ${shown(name)} has index "${option}", so it is ${now}; couchdb-lucene 2.x ignored that option, and there it was ${INDEXED_AS[was]}`;
    this.#warn({ kind: "index_option", message });
  }

  #meaningOfString(name: string): "text" | "keyword" {
    const meaning = this.#stringTypeVersion === 1 ? "analysed, as in 1.x" : "one exact term, as in 2.x";
    const message = `The field ${shown(name)} has type "string" and no index option; in this dialect it is ${meaning}`;
    this.#warn({ kind: "ambiguous_string", message });
    return this.#stringTypeVersion === 1 ? "text" : "keyword";
  }

  #read(list: readonly unknown[], base: Options): Options {
    const options = { ...base };
    for (let i = 0; i < list.length; i += 2) {
      const [key, value] = [list[i], list[i + 1]];
      if (value == null) continue;
      if (key === "field") options.field = fieldName(value);
      else if (key === "type") options.type = choice(key, value, TYPES);
      else if (key === "store") options.store = choice(key, value, STORE);
      else if (key === "index") options.index = choice(key, value, INDEX);
      else if (key === "termvector") options.termvector = choice(key, value, TERM_VECTORS);
      else if (key === "boost") options.boost = boostOf(value);
      else this.#warn({ kind: "unknown_option", message: `The option ${shown(key)} is unknown, and is ignored` });
    }
    return options;
  }
}

function boostOf(value: unknown): number {
  // Arithmetic on a missing value gives these, and they cost only the boost.
  if (typeof value === "number" && !Number.isFinite(Math.fround(value))) return value;
  const boost = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  if (typeof boost === "number" && boost >= 0 && Number.isFinite(Math.fround(boost))) return boost;
  throw new Rejection("bad_option", `The option boost is ${shown(value)}; it must be a number, 0 or more`);
}
