/** Clouseau's functions call `index(name, value, options)`, and make at most one row. */
import { fieldName } from "../../sandbox/child/options.ts";
import type { DocumentRunner, FieldMaker, FunctionApi, RuntimeTools } from "../../sandbox/function-api.ts";
import { fieldsOf } from "./fields.ts";

export default {
  install,
  rowMaker: "index",
  optionReader: () => ({ template }),
  runsOnDesignDocuments: (isPartitioned) => !isPartitioned,
  namesPartitions: true,
} satisfies FunctionApi;

function install({ append, optionList, deepFreeze, addCouchGlobals }: RuntimeTools): DocumentRunner {
  const { TypeError } = globalThis;
  let row: unknown[] = [];

  function index(name: unknown, value: unknown, options?: Record<string, unknown>): void {
    if (typeof name !== "string") throw new TypeError(`A field's name must be a string, not ${typeof name}`);
    if (name[0] === "_") throw new TypeError(`The name ${name} is reserved: it starts with an underscore`);
    if (typeof value !== "string" && typeof value !== "number" && typeof value !== "boolean") {
      const type = value === null ? "null" : typeof value;
      throw new TypeError(`The value of ${name} must be a string, a number or a boolean, not ${type}`);
    }
    if (options && typeof options !== "object") {
      throw new TypeError(`The options of ${name} must be an object, not ${typeof options}`);
    }
    const { store, index, facet, boost } = options || {};
    append(row, value, optionList({ name, store, index, facet, boost }));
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
function template([, givenName, , store, , index, , facet, , boost]: readonly unknown[]): FieldMaker {
  const name = fieldName(givenName);
  const options = { store, index, facet, boost };
  return { name, fieldsOf: (value) => fieldsOf(name, value, options) };
}
