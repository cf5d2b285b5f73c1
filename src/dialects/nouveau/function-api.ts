/** Nouveau's functions call `index(type, name, value, options)`, and make at most one row. */
import { choice, fieldName } from "../../sandbox/child/options.ts";
import type { DocumentRunner, FieldTemplate, FunctionApi, RuntimeTools } from "../../sandbox/function-api.ts";

const KINDS = { text: "text", string: "keyword", double: "double", stored: "stored" } as const;

export default {
  install,
  rowMaker: "index",
  optionReader: () => ({ template }),
  runsOnDesignDocuments: () => false,
  namesPartitions: true,
} satisfies FunctionApi;

function install({ append, optionList, textOf, deepFreeze, addCouchGlobals }: RuntimeTools): DocumentRunner {
  const { TypeError } = globalThis;
  let row: unknown[] = [];

  function index(type: unknown, field: unknown, value: unknown, options?: { store?: unknown }): void {
    if (type !== "text" && type !== "string" && type !== "double" && type !== "stored") {
      throw new TypeError(`index() knows the types text, string, double and stored, not ${textOf(type)}`);
    }
    if (typeof field !== "string") throw new TypeError(`A field's name must be a string, not ${typeof field}`);
    if (field[0] === "_") throw new TypeError(`The name ${field} is reserved: it starts with an underscore`);
    const wanted = type === "double" || (type === "stored" && typeof value === "number") ? "number" : "string";
    if (typeof value !== wanted) throw new TypeError(`The value of ${field} must be a ${wanted}, not ${typeof value}`);
    append(row, value, optionList({ type, field, store: Boolean(options?.store) }));
  }

  addCouchGlobals();
  Object.assign(globalThis, { index });

  return (userFunction, document) => {
    row = [];
    userFunction(deepFreeze(document));
    return row.length > 0 ? [row] : [];
  };
}

/** The list alternates keys and values, in the order that `index()` gives them. */
function template([, type, , name, , store]: readonly unknown[]): FieldTemplate {
  const kind = choice("type", type, KINDS);
  const noNorms = kind === "keyword" || undefined;
  return { kind, name: fieldName(name), store: store === true || undefined, noNorms, keepsNumbers: true };
}
