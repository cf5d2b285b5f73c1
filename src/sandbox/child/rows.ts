import type { IndexFunction } from "../../model/definition.ts";
import type { AttachmentRequest, Field, LiveDocument, Row } from "../../model/row.ts";
import type { FieldMaker, FieldTemplate, FunctionApi, OptionReader } from "../function-api.ts";
import { LIMITS } from "../limits.ts";
import type { Warning } from "../types.ts";
import { Rejection, shown } from "./rejection.ts";
import { coordinatesOf, isCoordinates, isOutOfRange, toNumber, toPoint, toText, WANTED } from "./values.ts";

const MOST_OPTIONS = 100;
const DEEPEST_ARRAY = 100;
const MOST_OMISSIONS = 10;

/**
 * Makes updates of what the runtime gathered (see `Gathered`). Nothing that comes from an isolate is trusted: ids and
 * revisions come from the page, and each field is built here, from values that have been checked.
 */
export class RowBuilder {
  readonly #options: OptionReader;
  readonly #warnings = new Map<string, Warning>();
  /** Why the document in hand is only partly indexed. */
  readonly #omissions = new Set<string>();
  #templates = new Map<unknown, FieldTemplate | FieldMaker>();
  #values = 0;
  #characters = 0;

  /** Throws `bad_definition` for defaults that cannot work. */
  constructor(api: FunctionApi, fn: IndexFunction) {
    this.#options = api.optionReader(fn, (warning) => this.#warn(warning));
  }

  /** A measure of the last update's size. */
  get characters(): number {
    return this.#characters;
  }

  /** Ends a call's results, and gives the warnings that they raised. */
  flush(): Warning[] {
    const warnings = [...this.#warnings.values()];
    this.#warnings.clear();
    this.#templates = new Map();
    return warnings;
  }

  update(id: string, rev: string, result: unknown): LiveDocument {
    this.#values = this.#characters = 0;
    if (!Array.isArray(result)) {
      const { error, reason } = (result ?? {}) as Record<string, unknown>;
      const text = typeof reason === "string" ? reason.slice(0, 2 * LIMITS.messageLength) : "The function failed";
      return {
        id,
        rev,
        rows: [],
        failures: [{ error: error === "bad_result" ? error : "function_threw", reason: text }],
      };
    }
    try {
      if (this.#omissions.size > 0) this.#omissions.clear();
      const rows = this.#rows(result);
      if (this.#omissions.size === 0) return { id, rev, rows };
      return {
        id,
        rev,
        rows,
        failures: Array.from(this.#omissions, (reason) => ({ error: "partly_indexed", reason })),
      };
    } catch (thrown) {
      if (!(thrown instanceof Rejection)) throw thrown;
      return { id, rev, rows: [], failures: [thrown.failure] };
    }
  }

  #rows(result: unknown[]): Row[] {
    if (result.length > LIMITS.rows) throw tooMany(LIMITS.rows, "rows");
    const rows: Row[] = [];
    for (const entries of result) rows.push(this.#row(listOf(entries)));
    if (this.#values > LIMITS.fieldNames) {
      const names = new Set<string>();
      for (const { fields } of rows) for (const { name } of fields) names.add(name);
      if (names.size > LIMITS.fieldNames) throw tooMany(LIMITS.fieldNames, "field names");
    }
    return rows;
  }

  #row(entries: unknown[]): Row {
    const row: Row = { fields: [] };
    for (let i = 0; i < entries.length; i += 2) {
      if (entries[i + 1] === null) (row.attachments ??= []).push(this.#attachment(listOf(entries[i])));
      else this.#add(row.fields, entries[i], this.#template(entries[i + 1]), 0);
    }
    return row;
  }

  #template(options: unknown): FieldTemplate | FieldMaker {
    let template = this.#templates.get(options);
    if (!template) {
      if (listOf(options).length > 2 * MOST_OPTIONS) throw tooMany(MOST_OPTIONS, "options for one value");
      template = this.#options.template(listOf(options));
      this.#templates.set(options, template);
    }
    return template;
  }

  #attachment([field, name]: unknown[]): AttachmentRequest {
    if (typeof name !== "string" || !this.#options.attachmentField) throw tampered();
    const into = this.#options.attachmentField(field);
    this.#count(name.length + into.name.length);
    return { attachment: name, into };
  }

  #add(fields: Field[], value: unknown, template: FieldTemplate | FieldMaker, depth: number): void {
    this.#count(template.name.length + (typeof value === "string" ? value.length : 0));
    if ("fieldsOf" in template) {
      if (typeof value === "number" && !Number.isFinite(value)) this.#misfit(value, template.name, "double");
      else fields.push(...template.fieldsOf(value));
      return;
    }
    if (value == null || template.dropped) return;
    if (!Array.isArray(value) || (template.kind === "geo" && isCoordinates(value))) {
      const field = this.#field(value, template);
      if (field) fields.push(field);
      return;
    }
    if (depth >= DEEPEST_ARRAY) throw tooMany(DEEPEST_ARRAY, "levels of arrays in one value");
    for (const element of value) this.#add(fields, element, template, depth + 1);
  }

  #field(value: unknown, template: FieldTemplate): Field | undefined {
    const { kind, name, store } = template;
    if (kind === "text" || kind === "keyword") {
      const { boost, noNorms, termVector } = template;
      const text = this.#text(value, name);
      if (template.omission) this.#omit(template.omission);
      if (kind === "keyword") checkTermLength(text, name);
      if (boost !== undefined || noNorms || termVector)
        return { kind, name, value: text, store, boost, noNorms, termVector };
      return store ? { kind, name, value: text, store } : { kind, name, value: text };
    }
    if (kind === "stored") {
      if (typeof value !== "number" || !template.keepsNumbers) return { kind, name, value: this.#text(value, name) };
      return Number.isFinite(value) ? { kind, name, value } : this.#misfit(value, name, "double");
    }
    if (kind === "geo") {
      const point = toPoint(value);
      return point ? { kind, name, value: point, store } : this.#misfit(value, name, kind);
    }
    const number = toNumber(kind, value);
    if (number === undefined) return this.#misfit(value, name, kind);
    return store ? { kind, name, value: number, store } : { kind, name, value: number };
  }

  /** A value that is merely out of range is left out. One of the wrong sort takes its document out. */
  #misfit(value: unknown, name: string, kind: keyof typeof WANTED): undefined {
    const coordinates = kind === "geo" ? coordinatesOf(value) : undefined;
    const given = coordinates ? `latitude ${shown(coordinates[0])}, longitude ${shown(coordinates[1])}` : shown(value);
    const reason = `The ${kind} field ${shown(name)} cannot hold ${given}; it needs ${WANTED[kind]}`;
    if (!isOutOfRange(kind, value)) throw new Rejection("bad_value", reason);
    this.#omit(reason);
  }

  #omit(reason: string): void {
    if (this.#omissions.size < MOST_OMISSIONS) this.#omissions.add(reason);
  }

  #text(value: unknown, name: string): string {
    const text = toText(value);
    if (typeof value === "string") return text;
    this.#characters += text.length;
    if (text === "[object Object]") {
      this.#warn({
        kind: "object_as_text",
        message: `The field ${shown(name)} is given an object, and holds "${text}"`,
      });
    }
    return text;
  }

  #count(characters: number): void {
    if (++this.#values > LIMITS.values) throw tooMany(LIMITS.values, "values");
    this.#characters += characters;
    if (this.#characters > LIMITS.characters) throw tooMany(LIMITS.characters, "characters");
  }

  #warn(warning: Warning): void {
    if (this.#warnings.size < LIMITS.warnings) this.#warnings.set(warning.message, warning);
  }
}

function listOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw tampered();
}

function tampered(): Rejection {
  return new Rejection("bad_result", "The function's result is garbled; it may have changed the built-in Array or Map");
}

function tooMany(most: number, things: string): Rejection {
  return new Rejection("limit_exceeded", `The function made more than ${most} ${things} of this document`);
}

function checkTermLength(text: string, name: string): void {
  if (text.length * 3 <= LIMITS.termBytes || Buffer.byteLength(text) <= LIMITS.termBytes) return;
  const reason = `The field ${shown(name)} is not analysed, so its value must be at most ${LIMITS.termBytes} bytes long`;
  throw new Rejection("limit_exceeded", reason);
}
