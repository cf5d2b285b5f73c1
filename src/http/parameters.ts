import { FtiError, messageOf } from "../model/errors.ts";
import { LIMITS } from "./options.ts";
import { isObject } from "../util/is-object.ts";

/** The parts of a request that hold parameters. */
export interface ParameterSource {
  url: string;
  body?: unknown;
  headers?: { "content-type"?: string };
}

/** A request's parameters as text, wherever they came from. Of two with one name the first counts, except in `every`. */
export class Parameters {
  readonly #values = new Map<string, string>();
  /** What `text` passes over: later values of a name, and a JSON body's nulls. */
  #others?: [name: string, value: string][];

  /** From the query string, and then from a form or a JSON object in the body. */
  static of(request: ParameterSource, readsBody = true): Parameters {
    const parameters = new Parameters();
    const mark = request.url.indexOf("?");
    if (mark >= 0) parameters.#addForm(request.url.slice(mark + 1), "utf8");
    if (readsBody && request.body) parameters.#addBody(request.body as string, request.headers?.["content-type"] ?? "");
    return parameters;
  }

  names(): Iterable<string> {
    return this.#values.keys();
  }

  text(name: string): string | undefined {
    return this.#values.get(name);
  }

  /** Each value that was given under the name. */
  every(name: string): string[] {
    const first = this.text(name);
    const others = this.#others?.filter(([each]) => each === name).map(([, value]) => value) ?? [];
    return first === undefined ? others : [first, ...others];
  }

  required(name: string): string {
    const text = this.text(name);
    if (text === undefined) throw badParameter(name, "is missing");
    return text;
  }

  flag(name: string): boolean {
    const text = this.text(name);
    return text !== undefined && (text === "1" || text.toLowerCase() === "true");
  }

  /** A whole number from 0 to `most`. An empty value counts as none, as forms send it. */
  count(name: string, fallback: number, most: number = LIMITS.rows): number {
    const text = this.text(name);
    if (!text) return fallback;
    if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
    throw badParameter(name, `must be a whole number from 0 to ${most}, not "${text}"`);
  }

  /** One of `choices`, in any letter case. The first is the default. */
  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice {
    const text = this.text(name);
    if (!text) return choices[0];
    const chosen = choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
    if (chosen === undefined) throw badParameter(name, `must be ${choices.join(" or ")}, not "${text}"`);
    return chosen;
  }

  /** Comma-separated names, each once. */
  list(name: string): string[] | undefined {
    const items = this.text(name)?.split(",");
    return items && [...new Set(items.map((item) => item.trim()).filter(Boolean))];
  }

  json(name: string): unknown {
    const text = this.text(name);
    try {
      return text ? JSON.parse(text) : undefined;
    } catch (error) {
      throw badParameter(name, `is not JSON: ${messageOf(error)}`);
    }
  }

  #add(name: string, value: string): void {
    if (this.#values.has(name)) return void (this.#others ??= []).push([name, value]);
    if (this.#values.size === LIMITS.parameters) throw tooManyParameters();
    this.#values.set(name, value);
  }

  #addForm(form: string, charset: Charset): void {
    const pairs = form.split("&", LIMITS.parameters + 1);
    if (pairs.length > LIMITS.parameters) throw tooManyParameters();
    for (const pair of pairs) {
      const mark = pair.indexOf("=");
      if (mark < 0) this.#add(decodeForm(pair, charset), "");
      else this.#add(decodeForm(pair.slice(0, mark), charset), decodeForm(pair.slice(mark + 1), charset));
    }
  }

  #addBody(body: string, contentType: string): void {
    const isForm = /^application\/x-www-form-urlencoded\b/i.test(contentType);
    // `curl -d '{…}'` calls its JSON a form.
    if (/^application\/json\b/i.test(contentType) || (isForm && body.startsWith('{"'))) this.#addJson(body);
    else if (isForm) this.#addForm(body, /charset="?iso-8859-1/i.test(contentType) ? "latin1" : "utf8");
    // couchdb-lucene ignored any other body, so a search that is whole without it goes ahead. A selector is never ignored.
    else if (!this.#values.has("q") || body.includes("selector")) {
      throw new FtiError("unsupported_media_type", `A body of type "${contentType}" cannot be read`, {
        hint: "Send application/json or application/x-www-form-urlencoded",
      });
    }
  }

  #addJson(body: string): void {
    let entries: [string, string | undefined][];
    try {
      const parsed: unknown = JSON.parse(body);
      if (!isObject(parsed)) throw new Error("it is another kind of value");
      entries = Object.entries(parsed).map(([name, value]) => [name, textOf(value)]);
    } catch (error) {
      throw new FtiError("bad_request", `The body is not a JSON object: ${messageOf(error)}`);
    }
    for (const [name, text] of entries) {
      if (text === undefined) (this.#others ??= []).push([name, "null"]);
      else this.#add(name, text);
    }
  }
}

type Charset = "utf8" | "latin1";

export function badParameter(name: string, problem: string, hint?: string): FtiError {
  return new FtiError("bad_parameter", `${name} ${problem}`, { hint });
}

function tooManyParameters(): FtiError {
  return new FtiError("limit_exceeded", `A request has at most ${LIMITS.parameters} parameters`);
}

/** A JSON value as the query string would spell it. */
function textOf(value: unknown): string | undefined {
  if (value === null) return undefined;
  if (typeof value === "string") return value.toWellFormed();
  const isList = Array.isArray(value) && value.every((item) => typeof item === "string");
  return isList ? value.join(",").toWellFormed() : JSON.stringify(value);
}

/** A `%` that begins no escape stands for itself, as in browsers. */
function decodeForm(text: string, charset: Charset): string {
  const spaced = text.replaceAll("+", " ");
  if (!spaced.includes("%")) return spaced;
  try {
    if (charset === "utf8") return decodeURIComponent(spaced);
  } catch {
    // Read byte by byte below.
  }
  const bytes = Buffer.from(spaced).toString("latin1");
  const unescaped = bytes.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(unescaped, "latin1").toString(charset);
}
