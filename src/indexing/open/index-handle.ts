import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import type { Index } from "../../backend/backend.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import type { Standing } from "../../model/replies.ts";
import type { DefinedIndex } from "../definitions/definitions.ts";
import type { Activity, IndexAddress, OpenIndex } from "../indexes.ts";
import type { Choice, OpenEntry } from "./followed-index.ts";

/** One caller's hold on an open index. */
export class IndexHandle implements OpenIndex {
  readonly address: IndexAddress;
  readonly definition: IndexDefinition;
  readonly standing: Standing | undefined;
  readonly partitioned: boolean;
  readonly databasePartitioned: boolean;
  readonly #entry: OpenEntry;
  #isHeld = true;

  constructor({ entry, definition, standing }: Choice, address: IndexAddress, defined: DefinedIndex) {
    this.address = address;
    this.definition = definition;
    this.standing = standing;
    this.databasePartitioned = entry.value.poller.database?.info.partitioned === true;
    this.partitioned = this.databasePartitioned && defined.partitioned !== false;
    this.#entry = entry.hold();
  }

  get analyzers(): FieldAnalyzers {
    return this.#entry.value.analyzers;
  }

  get index(): Index {
    return this.#entry.value.follower.index;
  }

  get activity(): Activity {
    return this.#entry.value.follower.activity;
  }

  get updateSeq(): string {
    return this.#entry.value.follower.checkpointer.visibleSeq;
  }

  get holders(): number {
    return this.#entry.holders;
  }

  release(): void {
    if (this.#isHeld) this.#entry.release();
    this.#isHeld = false;
  }
}
