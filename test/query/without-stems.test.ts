import { expect, test } from "vitest";
import { automatonFor } from "../../src/automaton/compile.ts";
import { withoutStems } from "../../src/query/without-stems.ts";

const TERMS = ["run", "~run", "rerun", "c++", "~c++", "a*", "ёлка", "~ёлка", "🎉"];
const matching = (query) => TERMS.filter((term) => automatonFor(query).matches(term));

test.each(["*un", "?run", "*++", "*\\*", "*л?а", "?", "*\\r*"])(
  "the wildcard %s finds its words and no stem",
  (pattern) => {
    const query = { kind: "wildcard", field: "t", pattern };
    const words = matching(query).filter((term) => !term.startsWith("~"));
    expect(matching(withoutStems(query, () => true))).toEqual(words);
    expect(withoutStems(query, () => false)).toBe(query);
  },
);
