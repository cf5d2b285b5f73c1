/** What `couch-fti check` tells someone who comes from couchdb-lucene 2.x, beyond what running the function shows. */
import type { IndexDefinition } from "../../model/definition.ts";
import type { SwitchingNote } from "../dialect.ts";

const SCORES: SwitchingNote = {
  kind: "scores",
  isGeneral: true,
  message:
    "Words and phrases score about 2.2 times lower than in couchdb-lucene 2.x, while wildcards and ranges still score 1. " +
    "Ranks move in a query that has both, and a threshold on score needs a new value. docs/migrating.md lists every difference.",
};

const CHINESE: SwitchingNote = {
  kind: "chinese",
  message:
    'The analyzer "chinese" makes a term of each character, as in couchdb-lucene 1.x, while 2.x found words. For words, ' +
    'write {"class": "org.apache.lucene.analysis.cn.smart.SmartChineseAnalyzer"}',
};

const CHINESE_WORDS: SwitchingNote = {
  kind: "chinese",
  message:
    "SmartChineseAnalyzer has another dictionary here than in couchdb-lucene 2.x, so some words break differently",
};

export function switchingNotes({ analyzer, fields }: IndexDefinition): SwitchingNote[] {
  if (fields || analyzer.family !== "fulltext") return [];
  const setting = JSON.stringify(analyzer.setting);
  // In `perfield:{chinese: "cjk"}` the word names a field. In `{"chinese": {}}` it names the analyzer.
  const namesChinese = /\bchinese\b(?![\\"' ]*:(?! *\{))/i.test(setting);
  return [...(namesChinese ? [CHINESE] : []), ...(setting.includes("SmartChinese") ? [CHINESE_WORDS] : []), SCORES];
}
