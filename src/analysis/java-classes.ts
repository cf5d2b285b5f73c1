// couchdb-lucene 2's way to name an analyzer: a Java class and the parameters of its constructor.
import type { Json } from "../model/definition.ts";
import type { Analyzer } from "./analyzer.ts";
import { badAnalyzer, quoted } from "./bad-analyzer.ts";
import { simple } from "./basic.ts";
import { bareSnowball, FULLTEXT, LUCENE, type AnalyzerFactory, UNICODE_OF } from "./named-analyzers.ts";
import { stopWordsOf } from "./data.ts";
import { isJsonObject } from "./lenient-json.ts";

const PACKAGE = "org.apache.lucene.analysis.";

/** The parameter types that a class takes. Of two sets, the first holds stop words and the second unstemmed words. */
const NO_PARAMETERS = [""];
const STOP_WORDS = ["", "set"];
const STEMMING = ["", "set", "set, set"];

const CLASSES: Record<string, [factory: AnalyzerFactory, signatures: string[]]> = {
  "ar.ArabicAnalyzer": [LUCENE.arabic, STEMMING],
  "bg.BulgarianAnalyzer": [LUCENE.bulgarian, STEMMING],
  "br.BrazilianAnalyzer": [FULLTEXT.brazilian, STEMMING],
  "ca.CatalanAnalyzer": [LUCENE.catalan, STEMMING],
  "cjk.CJKAnalyzer": [LUCENE.cjk, STOP_WORDS],
  "cn.ChineseAnalyzer": [FULLTEXT.chinese, NO_PARAMETERS],
  "cn.smart.SmartChineseAnalyzer": [LUCENE.chinese, [...STOP_WORDS, "boolean"]],
  "core.KeywordAnalyzer": [LUCENE.keyword, NO_PARAMETERS],
  "core.SimpleAnalyzer": [LUCENE.simple, NO_PARAMETERS],
  "core.StopAnalyzer": [(_, { stopWords = stopWordsOf("english") }) => simple(stopWords), STOP_WORDS],
  "core.WhitespaceAnalyzer": [LUCENE.whitespace, NO_PARAMETERS],
  "cz.CzechAnalyzer": [LUCENE.czech, STEMMING],
  "da.DanishAnalyzer": [LUCENE.danish, STEMMING],
  "de.GermanAnalyzer": [LUCENE.german, STEMMING],
  "el.GreekAnalyzer": [FULLTEXT.greek, STOP_WORDS],
  "en.EnglishAnalyzer": [LUCENE.english, STEMMING],
  "es.SpanishAnalyzer": [LUCENE.spanish, STEMMING],
  "eu.BasqueAnalyzer": [LUCENE.basque, STEMMING],
  "fa.PersianAnalyzer": [LUCENE.persian, STOP_WORDS],
  "fi.FinnishAnalyzer": [LUCENE.finnish, STEMMING],
  "fr.FrenchAnalyzer": [LUCENE.french, STEMMING],
  "ga.IrishAnalyzer": [LUCENE.irish, STEMMING],
  "gl.GalicianAnalyzer": [LUCENE.galician, STEMMING],
  "hi.HindiAnalyzer": [LUCENE.hindi, STEMMING],
  "hu.HungarianAnalyzer": [LUCENE.hungarian, STEMMING],
  "hy.ArmenianAnalyzer": [LUCENE.armenian, STEMMING],
  "id.IndonesianAnalyzer": [LUCENE.indonesian, STEMMING],
  "it.ItalianAnalyzer": [LUCENE.italian, STEMMING],
  "ja.JapaneseAnalyzer": [LUCENE.japanese, NO_PARAMETERS],
  "lv.LatvianAnalyzer": [LUCENE.latvian, STEMMING],
  "nl.DutchAnalyzer": [LUCENE.dutch, STEMMING],
  "no.NorwegianAnalyzer": [LUCENE.norwegian, STEMMING],
  "pl.PolishAnalyzer": [LUCENE.polish, STEMMING],
  "pt.PortugueseAnalyzer": [LUCENE.portuguese, STEMMING],
  "ro.RomanianAnalyzer": [LUCENE.romanian, STEMMING],
  "ru.RussianAnalyzer": [LUCENE.russian, STEMMING],
  "standard.ClassicAnalyzer": [LUCENE.classic, STOP_WORDS],
  "standard.StandardAnalyzer": [FULLTEXT.standard, STOP_WORDS],
  "standard.UAX29URLEmailAnalyzer": [LUCENE.email, STOP_WORDS],
  "sv.SwedishAnalyzer": [LUCENE.swedish, STEMMING],
  "th.ThaiAnalyzer": [LUCENE.thai, STOP_WORDS],
  "tr.TurkishAnalyzer": [LUCENE.turkish, STEMMING],
};

/** The one class whose first parameter chooses the language. */
const SNOWBALL = "snowball.SnowballAnalyzer";

interface Parameter {
  type: string;
  value: Json | undefined;
}

export async function analyzerOfClass(className: Json, params: Json | undefined): Promise<Analyzer> {
  if (params != null && !Array.isArray(params))
    throw badAnalyzer(`The params of ${quoted(className)} must be an array`);
  const parameters = (params ?? []).map(readParameter);
  const [factory, signatures] = lookUp(className, parameters);
  const given = parameters.map(({ type }) => type).join(", ");
  if (!signatures.includes(given)) {
    throw badAnalyzer(
      `The analyzer class ${quoted(className)} does not take the parameter types ${quoted(given)}`,
      `It takes ${signatures.map((types) => `(${types})`).join(" or ")}`,
    );
  }
  const [stopWords, unstemmed] = parameters.filter(({ type }) => type === "set").map(({ value }) => readSet(value));
  return factory(UNICODE_OF.fulltext, { stopWords, unstemmed });
}

function lookUp(className: Json, [first]: Parameter[]): [AnalyzerFactory, string[]] {
  const name = typeof className === "string" && className.startsWith(PACKAGE) ? className.slice(PACKAGE.length) : "";
  if (Object.hasOwn(CLASSES, name)) return CLASSES[name];
  if (name === SNOWBALL) {
    return [bareSnowball(typeof first?.value === "string" ? first.value.toLowerCase() : ""), ["string", "string, set"]];
  }
  throw badAnalyzer(
    `Unknown analyzer class ${quoted(className)}`,
    `Java classes cannot be loaded. Built in, under ${PACKAGE}, are ${[...Object.keys(CLASSES), SNOWBALL].join(", ")}`,
  );
}

function readParameter(parameter: Json): Parameter {
  if (!isJsonObject(parameter)) throw badAnalyzer(`The analyzer parameter ${quoted(parameter)} must be an object`);
  const { type = "string", value } = parameter;
  if (type === "file") {
    throw badAnalyzer('Analyzer parameters of type "file" are refused', 'List the words in a parameter of type "set"');
  }
  if (type !== "string" && type !== "set" && type !== "int" && type !== "boolean") {
    throw badAnalyzer(`Unknown type of analyzer parameter ${quoted(type)}`);
  }
  return { type, value };
}

function readSet(value: Json | undefined): Set<string> {
  if (!Array.isArray(value) || value.some((word) => typeof word === "object")) {
    throw badAnalyzer(`The value of a "set" parameter must be an array of words, not ${quoted(value)}`);
  }
  return new Set(value.map(String));
}
