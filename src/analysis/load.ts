import type { AnalyzerSpec } from "../model/definition.ts";
import type { Analyzer, FieldAnalyzers } from "./analyzer.ts";
import { badAnalyzer } from "./bad-analyzer.ts";
import { namedAnalyzer } from "./named-analyzers.ts";
import { analyzersOfSetting } from "./setting.ts";

const MAX_CACHED = 32;
const MAX_SPEC_LENGTH = 1_000_000;

/** Least recently used first. */
const cache = new Map<string, FieldAnalyzers>();

/**
 * The analyzers that a definition, or the `analyzer` parameter, names. A language is loaded on its first use.
 * Rejects with `bad_analyzer` if the setting cannot be read or names something that is not provided.
 */
export async function loadAnalyzers(spec: AnalyzerSpec): Promise<FieldAnalyzers> {
  const key = keyOf(spec);
  const analyzers = cache.get(key) ?? (await build(spec));
  cache.delete(key);
  cache.set(key, analyzers);
  if (cache.size > MAX_CACHED) cache.delete(cache.keys().next().value!);
  return analyzers;
}

function keyOf(spec: AnalyzerSpec): string {
  let key: string;
  try {
    key = JSON.stringify(spec);
  } catch {
    throw badAnalyzer("The analyzer setting is nested too deeply");
  }
  if (key.length > MAX_SPEC_LENGTH)
    throw badAnalyzer(`The analyzer setting is over ${MAX_SPEC_LENGTH} characters long`);
  return key;
}

async function build(spec: AnalyzerSpec): Promise<FieldAnalyzers> {
  if (spec.family !== "nouveau") {
    const setting = spec.setting ?? "standard";
    const description = typeof setting === "string" ? setting : JSON.stringify(setting);
    if (spec.family === "fulltext") return { description, forField: await analyzersOfSetting(setting, spec.revision) };
    const { analyzersOfClouseauSetting } = await import("./clouseau-setting.ts");
    return { description, forField: await analyzersOfClouseauSetting(setting) };
  }
  const fallback = await namedAnalyzer("nouveau", spec.default);
  const fields = new Map<string, Analyzer>();
  for (const [field, name] of Object.entries(spec.fields)) fields.set(field, await namedAnalyzer("nouveau", name));
  return {
    description: fields.size > 0 ? `${spec.default} ${JSON.stringify(spec.fields)}` : spec.default,
    forField: (field) => fields.get(field) ?? fallback,
  };
}
