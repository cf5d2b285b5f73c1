import { FtiError } from "../../model/errors.ts";
import { type DefinedIndex, type DefinitionName, describeIndex, type WrittenIndex } from "./definitions.ts";

const MOST_NAMES_IN_HINT = 20;
const NO_NAMES: WrittenIndex[] = [];

/** The indexes that a database's design documents defined at one time. */
export class Catalog {
  readonly all: readonly DefinedIndex[];
  readonly #byDesign: Map<string, DefinedIndex[]>;
  readonly #byDigest: Map<string | undefined, WrittenIndex[]>;

  /** Of two with one name, the first counts. */
  constructor(all: readonly DefinedIndex[]) {
    this.all = all;
    this.#byDesign = Map.groupBy(all, (defined) => defined.design);
    const written = all.map(({ api, design, index, written, partitioned }) => ({
      api,
      design,
      index,
      written,
      partitioned,
    }));
    this.#byDigest = Map.groupBy(written, (_, i) => all[i].definition?.digest);
  }

  find({ api, design, index }: DefinitionName): DefinedIndex | undefined {
    const candidates = this.#byDesign.get(design);
    if (!candidates) return undefined;
    for (const defined of candidates) if (defined.index === index && defined.api === api) return defined;
    return undefined;
  }

  defines(digest: string): boolean {
    return this.#byDigest.has(digest);
  }

  /** Every definition that shares the index with this digest. */
  sharing(digest: string): WrittenIndex[] {
    return this.#byDigest.get(digest) ?? NO_NAMES;
  }

  noSuchView(name: DefinitionName): FtiError {
    const known = this.all.filter(({ api }) => api === name.api).map(describeIndex);
    const hint =
      known.length > 0
        ? `Defined are: ${known.slice(0, MOST_NAMES_IN_HINT).join(", ")}`
        : `No design document of this database has a "${name.api}" key.`;
    return new FtiError("no_such_view", `no_such_view: ${describeIndex(name)} is not defined`, { hint });
  }
}
