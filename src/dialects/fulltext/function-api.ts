/** couchdb-lucene's functions fill and return `Document`s. */
import type { DocumentRunner, FunctionApi, RuntimeTools } from "../../sandbox/function-api.ts";
import { FieldOptionReader } from "./field-options.ts";

export default {
  install,
  rowMaker: "Document",
  optionReader: (fn, warn) => new FieldOptionReader(fn, warn),
  runsOnDesignDocuments: () => true,
  namesPartitions: false,
} satisfies FunctionApi;

function install({ append, optionList, textOf, addRhinoGlobals }: RuntimeTools): DocumentRunner {
  const { TypeError } = globalThis;
  const { isArray } = Array;
  let rowOf: (value: unknown) => unknown[] | undefined;

  class Row {
    readonly #entries: unknown[] = [];

    static {
      rowOf = (value) =>
        typeof value === "object" && value !== null && #entries in value ? value.#entries : undefined;
    }

    add(value: unknown, options?: unknown): void {
      if (arguments.length < 1 || arguments.length > 2) throw new TypeError("add() takes a value, and then options");
      if (value != null) append(this.#entries, value, optionList(options));
    }

    field(field: unknown, value: unknown, store?: unknown, index?: unknown): void {
      if (arguments.length < 2) throw new TypeError("field() takes a name and a value");
      if (value != null) append(this.#entries, value, optionList({ field, store, index }));
    }

    attachment(field: unknown, name: unknown): void {
      if (field == null || name == null) throw new TypeError("attachment() takes a field and an attachment's name");
      append(this.#entries, [textOf(field), textOf(name)], null);
    }
  }

  /** Not a class, because Rhino let it be called without `new`. */
  function Document(value?: unknown, options?: unknown): Row {
    const row = new Row();
    if (value != null) append(rowOf(row)!, value, optionList(options));
    return row;
  }
  Document.prototype = Row.prototype;
  Object.defineProperty(Row.prototype, "constructor", { value: Document });

  addRhinoGlobals();
  Object.assign(globalThis, { Document });

  return (userFunction, document) => {
    const returned = userFunction(document);
    if (!returned) return [];
    const only = rowOf(returned);
    if (only) return [only];
    if (!isArray(returned)) {
      const reason = `The function must return a Document, an array of them or nothing, not this ${typeof returned}`;
      return { error: "bad_result", reason };
    }
    const rows: unknown[] = [];
    for (let i = 0; i < returned.length; i++) {
      const row = rowOf(returned[i]);
      if (row) rows[rows.length] = row;
    }
    return rows;
  };
}
