import type { Json } from "../../model/definition.ts";
import { isObject } from "../../util/is-object.ts";
import { type Term, Tuple } from "../erlang/terms.ts";
import { readJson } from "./requests.ts";

/** A binary as text, a binary as bytes, or a tuple's brace. */
const TOKEN = /<<"((?:[^"\\]|\\.)*)">>|<<([\d,\s]*)>>|[{}]/gs;
const ESCAPES: Record<string, string> = { b: "\b", e: "\x1b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/**
 * `_search_analyze` accepts an analyzer in the form of an object, but sends it here as Erlang would print it:
 * `{[{<<"name">>,<<"standard">>}]}`. This reads such text back, and gives any other text as it is.
 */
export function readPrintedJson(text: string): Json {
  if (!text.startsWith("{[")) return text;
  try {
    const json = text.replace(TOKEN, (token, characters?: string, bytes?: string) => {
      if (token === "{") return '{"tuple":[';
      if (token === "}") return "]}";
      const unescaped = characters?.replace(/\\(.)/gs, (_escape, letter: string) => ESCAPES[letter] ?? letter);
      return JSON.stringify(unescaped ?? Buffer.from(JSON.parse(`[${bytes}]`) as number[]).toString());
    });
    const revive = (_key: string, value: unknown): unknown =>
      isObject<Term[]>(value) ? new Tuple(value.tuple) : value;
    return readJson(JSON.parse(json, revive) as Term);
  } catch {
    return text;
  }
}
