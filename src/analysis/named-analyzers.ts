// Every analyzer that has a name. All but the basic ones are imported on their first use.
import type { AnalyzerSpec } from "../model/definition.ts";
import type { Analyzer } from "./analyzer.ts";
import { badAnalyzer, quoted } from "./bad-analyzer.ts";
import { keyword, simple, standard, whitespace } from "./basic.ts";
import { stopWordsOf } from "./data.ts";
import type { Language, WordLists } from "./language.ts";
import type { Code } from "./languages/lunr.ts";
import type { UnicodeVersion } from "./tokenizers/word-rules.ts";

type Family = AnalyzerSpec["family"];
export type AnalyzerFactory = (version: UnicodeVersion, lists: WordLists) => Analyzer | Promise<Analyzer>;

export const UNICODE_OF: Record<Family, UnicodeVersion> = { fulltext: "6.3", nouveau: "12.1", clouseau: "6.3" };

function language(load: (version: UnicodeVersion) => Promise<Language>): AnalyzerFactory {
  return async (version, lists) =>
    (await import("./language.ts")).languageAnalyzer(await load(version), version, lists);
}

const arabicScript = () => import("./languages/arabic.ts");
const cjk = () => import("./languages/cjk.ts");
const english = () => import("./languages/english.ts");
const folding = () => import("./languages/folding.ts");
const lunr = () => import("./languages/lunr.ts");
const romance = () => import("./languages/romance.ts");
const snowball = () => import("./languages/snowball.ts");
const unspaced = () => import("./languages/unspaced.ts");

const bySnowball = (name: string) => language(async (version) => (await snowball()).withStopWords(name, version));
const byLunr = (code: Code) => language(async () => (await lunr()).fromLunr(code));

/** `snowball:<Language>`, with the language in lower case. */
export function bareSnowball(algorithm: string): AnalyzerFactory {
  return language(async () => (await snowball()).bare(algorithm));
}

/** `instant:<language>`. The language is any analyzer's name, but `english` stems here. */
function instantIn(name: string): AnalyzerFactory {
  return async () => {
    const stemming = await namedAnalyzer("fulltext", name === "english" ? "english_stemmed" : name);
    const { instant, instantWithStems } = await import("./instant.ts");
    return stemming.stems ? instantWithStems(stemming) : instant;
  };
}

/** Lucene's analyzers, by the names that Nouveau gives them. A language that Nouveau lacks belongs in `FULLTEXT`. */
export const LUCENE = {
  arabic: language(async () => (await arabicScript()).arabic),
  armenian: bySnowball("armenian"),
  basque: bySnowball("basque"),
  bulgarian: language(async () => (await import("./languages/bulgarian.ts")).bulgarian),
  catalan: bySnowball("catalan"),
  chinese: language(async () => (await unspaced()).chineseWords()),
  cjk: language(async (version) => (await cjk()).cjk(version)),
  classic: language(async () => ({
    tokenizer: (await import("./tokenizers/classic.ts")).classicTokenizer,
    stopWords: stopWordsOf("english"),
  })),
  czech: language(async () => (await import("./languages/czech.ts")).czech),
  danish: bySnowball("danish"),
  dutch: bySnowball("dutch"),
  email: language(async (version) => ({
    tokenizer: (await import("./tokenizers/email.ts")).emailTokenizer(version),
    stopWords: stopWordsOf("english"),
  })),
  english: language(async () => (await english()).english),
  finnish: bySnowball("finnish"),
  french: language(async (version) => (await import("./languages/french.ts")).french(version)),
  galician: language(async () => (await import("./languages/galician.ts")).galician),
  german: language(async () => (await import("./languages/german.ts")).german),
  hindi: language(async () => (await import("./languages/hindi.ts")).hindi),
  hungarian: bySnowball("hungarian"),
  indonesian: language(async () => (await import("./languages/indonesian.ts")).indonesian),
  irish: bySnowball("irish"),
  italian: language(async () => (await romance()).italian),
  japanese: language(async () => (await unspaced()).japanese()),
  keyword: () => keyword,
  latvian: language(async () => (await import("./languages/latvian.ts")).latvian),
  norwegian: bySnowball("norwegian"),
  persian: language(async (version) => (await arabicScript()).persian(version)),
  polish: byLunr("pl"),
  portuguese: language(async () => (await romance()).portuguese),
  romanian: bySnowball("romanian"),
  russian: bySnowball("russian"),
  simple: () => simple(),
  simple_asciifolding: language(async () => (await folding()).simpleAsciiFolding),
  spanish: language(async () => (await romance()).spanish),
  standard: (version) => standard(version),
  swedish: bySnowball("swedish"),
  thai: language(async (version) => (await unspaced()).thai(version)),
  turkish: bySnowball("turkish"),
  whitespace,
} satisfies Record<string, AnalyzerFactory>;

const standardWithStopWords: AnalyzerFactory = (version, { stopWords = stopWordsOf("english") }) =>
  standard(version, stopWords);

/** couchdb-lucene's names and ours. Those not listed here are Lucene's. Spanish, Italian and Portuguese use Snowball. */
export const FULLTEXT = {
  ...LUCENE,
  brazilian: language(async () => (await import("./languages/brazilian.ts")).brazilian),
  chinese: language(async () => (await cjk()).chineseCharacters()),
  english: standardWithStopWords,
  english_stemmed: LUCENE.english,
  folding: language(async (version) => (await folding()).folding(version)),
  greek: language(async () => (await lunr()).greek()),
  hebrew: byLunr("he"),
  instant: async () => (await import("./instant.ts")).instant,
  italian: language(async () => ({
    ...(await romance()).italian,
    stem: (await snowball()).snowballStemmer("italian"),
  })),
  kannada: byLunr("kn"),
  korean: byLunr("ko"),
  persian: byLunr("fa"),
  porter: language(async () => (await english()).porter),
  portuguese: bySnowball("portuguese"),
  sanskrit: byLunr("sa"),
  slovene: bareSnowball("slovene"),
  spanish: bySnowball("spanish"),
  standard: standardWithStopWords,
  tamil: language(async () => ({
    ...(await lunr()).fromLunr("ta"),
    stem: (await snowball()).snowballStemmer("tamil"),
  })),
  telugu: byLunr("te"),
  vietnamese: byLunr("vi"),
} satisfies Record<string, AnalyzerFactory>;

/** Clouseau has Lucene 4.6, in which `standard` still drops English stop words. */
export const CLOUSEAU: Record<string, AnalyzerFactory> = {
  ...LUCENE,
  brazilian: FULLTEXT.brazilian,
  greek: language(async () => (await import("./languages/greek.ts")).greek),
  hungarian: language(async () => ({ ...(await snowball()).bare("hungarian"), stopWords: stopWordsOf("hungarian") })),
  standard: standardWithStopWords,
  // What follows an apostrophe was not yet taken off.
  turkish: language(async (version) => ({ ...(await snowball()).withStopWords("turkish", version), trim: undefined })),
};

const FACTORIES: Record<Family, Record<string, AnalyzerFactory>> = {
  fulltext: FULLTEXT,
  // Every release of CouchDB up to 3.5.2 spells it this way.
  nouveau: { ...LUCENE, portugese: LUCENE.portuguese },
  clouseau: CLOUSEAU,
};

export function analyzerNames(family: Family): string[] {
  return Object.keys(FACTORIES[family]).sort();
}

/** `folding` as the first release's indexes have it. No setting can name it, since those are read in lower case. */
export const FIRST_FOLDING = "FIRST_FOLDING";

/** Each is built once, so that all its users share one cache of stems. */
const built = new Map<string, Analyzer>();

/** A name of the family, or for `fulltext` also `snowball:<language>` or `instant:<language>`. */
export async function namedAnalyzer(family: Family, name: string): Promise<Analyzer> {
  const key = `${family} ${name}`;
  const analyzer = built.get(key) ?? (await factoryFor(family, name)(UNICODE_OF[family], {}));
  built.set(key, analyzer);
  return analyzer;
}

function factoryFor(family: Family, name: string): AnalyzerFactory {
  if (Object.hasOwn(FACTORIES[family], name)) return FACTORIES[family][name];
  if (family === "fulltext" && name === FIRST_FOLDING) return language(async () => (await folding()).firstFolding);
  if (family === "fulltext" && name.startsWith("snowball:")) return bareSnowball(name.slice("snowball:".length));
  if (family === "fulltext" && name.startsWith("instant:")) return instantIn(name.replace(/^(?:instant:)+/, ""));
  const composed =
    family === "fulltext" ? ["instant:<language>", "ngram:{…}", "perfield:{…}", "snowball:<Language>"] : [];
  const known = [...analyzerNames(family), ...composed].join(", ");
  throw badAnalyzer(`Unknown analyzer ${quoted(name)}`, `The analyzers are ${known}`);
}
