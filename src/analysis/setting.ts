// The `analyzer` of a `fulltext` index: `name`, `name:arguments`, `{name: arguments}` or `{class, params}`.
import type { Json } from "../model/definition.ts";
import type { Analyzer } from "./analyzer.ts";
import { badAnalyzer, quoted } from "./bad-analyzer.ts";
import { FIRST_FOLDING, namedAnalyzer } from "./named-analyzers.ts";
import { isJsonObject, type JsonObject, parseLenientObject } from "./lenient-json.ts";

type ByField = (field: string) => Analyzer;

const MAX_DEPTH = 8;
const MAX_CLASSES = 64;

/** Where a setting stands within the whole. */
interface Context {
  depth: number;
  inNgram: boolean;
  revision?: 2;
  /** The analyzers made from `class` and `params` so far, by those two. */
  classes: Map<string, Analyzer>;
}

export function analyzersOfSetting(setting: Json, revision?: 2): Promise<ByField> {
  return resolve(setting, { depth: 0, inNgram: false, revision, classes: new Map() });
}

async function resolve(given: Json | undefined, outer: Context): Promise<ByField> {
  const context = { ...outer, depth: outer.depth + 1 };
  if (context.depth > MAX_DEPTH) throw badAnalyzer(`Analyzers are nested more than ${MAX_DEPTH} deep`);
  const isJsonText = typeof given === "string" && given.trimStart().startsWith("{");
  const setting = isJsonText ? parseLenientObject(given) : (given ?? "standard");
  if (isJsonObject(setting) && setting.class) return everywhere(await ofClass(setting, context));
  const [name, args] = nameAndArguments(setting);
  switch (name.trim().toLowerCase()) {
    case "perfield":
      return perField(optionsOf(name, args), context);
    case "ngram":
      return ngram(optionsOf(name, args), context);
    case "snowball":
      if (typeof args !== "string") throw badAnalyzer("snowball needs a language", "For example snowball:English");
      return everywhere(await namedAnalyzer("fulltext", `snowball:${args.trim().toLowerCase()}`));
    case "folding":
      return everywhere(await namedAnalyzer("fulltext", context.revision ? "folding" : FIRST_FOLDING));
    case "instant": {
      const language = typeof args === "string" ? args.trim().toLowerCase() : "";
      return everywhere(await namedAnalyzer("fulltext", language ? `instant:${language}` : "instant"));
    }
    default:
      return everywhere(await namedAnalyzer("fulltext", name.trim().toLowerCase()));
  }
}

function everywhere(analyzer: Analyzer): ByField {
  return () => analyzer;
}

function nameAndArguments(setting: Json): [name: string, args?: Json] {
  if (typeof setting === "string") {
    const colon = setting.indexOf(":");
    return colon < 0 ? [setting] : [setting.slice(0, colon), setting.slice(colon + 1)];
  }
  const entries = isJsonObject(setting) ? Object.entries(setting) : [];
  if (entries.length === 1) return entries[0];
  throw badAnalyzer(`An analyzer is a name, or an object with one name or with a "class", not ${quoted(setting)}`);
}

function optionsOf(name: string, args: Json | undefined): JsonObject {
  if (args == null || args === "") return {};
  if (typeof args === "string") return parseLenientObject(args);
  if (isJsonObject(args)) return args;
  throw badAnalyzer(`The settings of ${quoted(name)} must be an object, not ${quoted(args)}`);
}

async function ofClass(setting: JsonObject, { classes }: Context): Promise<Analyzer> {
  const key = JSON.stringify([setting.class, setting.params]);
  if (!classes.has(key)) {
    if (classes.size === MAX_CLASSES)
      throw badAnalyzer(`More than ${MAX_CLASSES} different analyzers are given by class`);
    const { analyzerOfClass } = await import("./java-classes.ts");
    classes.set(key, await analyzerOfClass(setting.class, setting.params));
  }
  return classes.get(key)!;
}

async function perField(options: JsonObject, context: Context): Promise<ByField> {
  const fields = new Map<string, ByField>();
  for (const [field, setting] of Object.entries(options)) fields.set(field, await resolve(setting, context));
  const others = fields.get("default") ?? everywhere(await namedAnalyzer("fulltext", "standard"));
  return (field) => (fields.get(field) ?? others)(field);
}

async function ngram(options: JsonObject, context: Context): Promise<ByField> {
  if (context.inNgram) throw badAnalyzer("An ngram analyzer cannot hold another");
  const { MAX_GRAM_LENGTH, ngrams } = await import("./filters/ngram.ts");
  const [min, max] = Object.entries({ min: 1, max: 2 }).map(([key, fallback]) => {
    const given = options[key] ?? fallback;
    const length = typeof given === "string" || typeof given === "number" ? Number(given) : NaN;
    if (Number.isInteger(length) && length >= 1 && length <= MAX_GRAM_LENGTH) return length;
    throw badAnalyzer(`ngram's ${key} must be a whole number from 1 to ${MAX_GRAM_LENGTH}, not ${quoted(given)}`);
  });
  if (min > max) throw badAnalyzer(`ngram's min (${min}) is above its max (${max})`);
  const inner = await resolve(options.analyzer, { ...context, inNgram: true });
  const wrapped = new Map<Analyzer, Analyzer>();
  return (field) => {
    const words = inner(field);
    if (!wrapped.has(words)) wrapped.set(words, ngrams(words, min, max));
    return wrapped.get(words)!;
  };
}
