// The `analyzer` of a Clouseau index: a name, `{name, stopwords}`, or `{name: "perfield", default, fields}`.
import type { Json } from "../model/definition.ts";
import { ID_FIELD, PARTITION_FIELD } from "../model/row.ts";
import type { Analyzer } from "./analyzer.ts";
import { badAnalyzer, quoted } from "./bad-analyzer.ts";
import { keyword } from "./basic.ts";
import { analyzerNames, CLOUSEAU, namedAnalyzer, UNICODE_OF } from "./named-analyzers.ts";
import { isJsonObject, type JsonObject } from "./lenient-json.ts";

type ByField = (field: string) => Analyzer;

const MAX_DEPTH = 8;
const MAX_STOP_LISTS = 64;
/** These have no stop words, and take none. */
const WITHOUT_STOP_WORDS = new Set(["keyword", "simple", "simple_asciifolding", "whitespace"]);

export async function analyzersOfClouseauSetting(setting: Json): Promise<ByField> {
  const byField = await new SettingReader().read(setting ?? "standard", 1);
  if (!byField) {
    const hint = `The analyzers are ${[...analyzerNames("clouseau"), "perfield"].join(", ")}`;
    throw badAnalyzer(`Unknown analyzer ${quoted(optionsOf(setting).name ?? setting)}`, hint);
  }
  return (field) => (field === ID_FIELD || field === PARTITION_FIELD ? keyword : byField(field));
}

class SettingReader {
  /** By name and stop words, so that fields with equal settings share an analyzer. */
  readonly #withOwnStopWords = new Map<string, Analyzer>();

  /** Undefined if the setting names no analyzer that there is. */
  async read(setting: Json | undefined, depth: number): Promise<ByField | undefined> {
    if (depth > MAX_DEPTH) throw badAnalyzer(`Analyzers are nested more than ${MAX_DEPTH} deep`);
    const options = optionsOf(setting);
    const { name, stopwords } = options;
    if (name == null) return undefined;
    if (typeof name !== "string") throw badAnalyzer(`An analyzer's name must be a string, not ${quoted(name)}`);
    if (name === "perfield") return this.#perField(options, depth);
    if (!Object.hasOwn(CLOUSEAU, name)) return undefined;
    const hasOwnList = Array.isArray(stopwords) && !WITHOUT_STOP_WORDS.has(name);
    const analyzer = await (hasOwnList ? this.#withStopWords(name, stopwords) : namedAnalyzer("clouseau", name));
    return () => analyzer;
  }

  /** As in Clouseau, an unknown name in here is no error: it stands for the default, or else for `standard`. */
  async #perField(options: JsonObject, depth: number): Promise<ByField> {
    const others = (await this.read(options.default, depth + 1)) ?? (await this.read("standard", depth))!;
    const fields = new Map<string, ByField | undefined>();
    for (const [field, setting] of Object.entries(isJsonObject(options.fields) ? options.fields : {})) {
      fields.set(field, await this.read(setting, depth + 1));
    }
    return (field) => (fields.get(field) ?? others)(field);
  }

  async #withStopWords(name: string, list: Json[]): Promise<Analyzer> {
    const words = list.filter((word) => typeof word === "string");
    const key = JSON.stringify([name, words]);
    let analyzer = this.#withOwnStopWords.get(key);
    if (!analyzer) {
      if (this.#withOwnStopWords.size === MAX_STOP_LISTS) {
        throw badAnalyzer(`More than ${MAX_STOP_LISTS} different lists of stop words are given`);
      }
      analyzer = await CLOUSEAU[name](UNICODE_OF.clouseau, { stopWords: new Set(words) });
      this.#withOwnStopWords.set(key, analyzer);
    }
    return analyzer;
  }
}

/** Clouseau also takes a name inside a list. */
function optionsOf(setting: Json | undefined): JsonObject {
  if (isJsonObject(setting)) return setting;
  const name = Array.isArray(setting) && setting.length === 1 ? setting[0] : setting;
  return typeof name === "string" ? { name } : {};
}
