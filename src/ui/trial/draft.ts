import type { Api, IndexEntry } from "../../http/ui/replies.ts";
import type { Json } from "../../model/definition.ts";

type Definition = Record<string, Json>;
type Origin = Pick<IndexEntry, "api" | "design" | "index" | "written">;

export type DraftKind = "fields" | "function";

/** Each makes any database searchable. */
export const EXAMPLES: Record<DraftKind, Definition> = {
  fields: { fields: { "*": {} } },
  function: {
    analyzer: "instant",
    index: `function (doc) {
  if (doc._id.indexOf('_design/') === 0) return null;
  var row = new Document();
  for (var key in doc) {
    if (key[0] === '_' || typeof doc[key] !== 'string') continue;
    row.add(doc[key]);
    row.add(doc[key], { field: key, store: 'yes' });
  }
  return row;
}`,
  },
};

export function kindOf({ api, written }: Pick<Origin, "api" | "written">): DraftKind {
  const { index, fields } = definitionIn(written);
  return api === "fulltext" && index == null && fields !== undefined ? "fields" : "function";
}

/** A definition that is being worked on. The keys that the form does not show stay as they were. */
export class Draft {
  readonly kind: DraftKind;
  readonly api: Api;
  /** The function, or the JSON of a whole `fields` definition. */
  source: string;
  /** A name, or the JSON text of the object form. */
  analyzer: string;
  /** Where it is to be saved. */
  design: string;
  index: string;
  readonly #origin?: Origin;
  readonly #written: Definition;

  /** It starts from `entry` if that is of this kind, and otherwise from the example, as a new index. */
  constructor(kind: DraftKind, entry?: Origin) {
    this.kind = kind;
    this.#origin = entry && kindOf(entry) === kind ? entry : undefined;
    const { api = "fulltext", design = "search", index = "all", written = EXAMPLES[kind] } = this.#origin ?? {};
    this.api = api;
    this.design = design;
    this.index = index;
    this.#written = definitionIn(written);
    const { [this.#analyzerKey]: analyzer, index: source } = this.#written;
    this.source = kind === "fields" ? printDefinition(this.#written) : typeof source === "string" ? source : "";
    this.analyzer = typeof analyzer === "string" ? analyzer : analyzer == null ? "" : JSON.stringify(analyzer);
  }

  /** The saved definition that saving may overwrite: the one that this started from, while it keeps that name. */
  get replaces(): { written: Json } | undefined {
    const origin = this.#origin;
    return origin?.design === this.design && origin.index === this.index ? { written: origin.written } : undefined;
  }

  /** Throws if what should be JSON is not. */
  definition(): Definition {
    if (this.kind === "fields") return definitionIn(parse(this.source, "The definition"));
    const analyzer = this.analyzer.trim();
    const setting = analyzer.startsWith("{") ? parse(analyzer, "The analyzer") : analyzer || null;
    const entries = Object.entries({ ...this.#written, [this.#analyzerKey]: setting });
    return { ...Object.fromEntries(entries.filter(([, value]) => value !== null)), index: this.source };
  }

  /** A design document that holds this index alone. */
  designDocument(): Definition {
    const _id = `_design/${this.design}`;
    if (this.api !== "transform") return { _id, [this.api]: { [this.index]: this.definition() } };
    const { index, ...rest } = this.definition();
    return { _id, ...rest, transform: index };
  }

  get #analyzerKey(): string {
    return this.api === "nouveau" ? "default_analyzer" : "analyzer";
  }
}

/** JSON with one line for each field. */
export function printDefinition(definition: Definition): string {
  const print = (value: Json, indent: string): string => {
    const members = Object.entries(definitionIn(value));
    if (members.length === 0 || indent.length > 2) return JSON.stringify(value, null, 1).replace(/\n */g, " ");
    const lines = members.map(([key, member]) => `${indent}  ${JSON.stringify(key)}: ${print(member, `${indent}  `)}`);
    return `{\n${lines.join(",\n")}\n${indent}}`;
  };
  return print(definition, "");
}

function definitionIn(written: Json): Definition {
  return typeof written === "object" && !Array.isArray(written) ? { ...written } : {};
}

function parse(text: string, what: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch (failure) {
    throw new Error(`${what} is not JSON: ${(failure as Error).message}`, { cause: failure });
  }
}
