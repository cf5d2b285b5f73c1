import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import type { Index } from "../../backend/backend.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import type { Follower } from "../follow/follower.ts";
import type { Activity, IndexAddress, OpenIndex } from "../indexes.ts";

/** An index that is open, and who uses it. */
export interface Slot {
  readonly digest: string;
  readonly follower: Follower;
  readonly analyzers: FieldAnalyzers;
  holders: number;
  /** Epoch milliseconds. */
  usedAt: number;
}

/** One caller's hold on an open index. */
export class IndexHandle implements OpenIndex {
  readonly address: IndexAddress;
  readonly definition: IndexDefinition;
  readonly partitioned: boolean;
  readonly #slot: Slot;
  #held = true;

  constructor(slot: Slot, address: IndexAddress, definition: IndexDefinition, partitioned: boolean) {
    this.address = address;
    this.definition = definition;
    this.partitioned = partitioned;
    this.#slot = slot;
    slot.holders++;
    slot.usedAt = Date.now();
  }

  get analyzers(): FieldAnalyzers {
    return this.#slot.analyzers;
  }

  get index(): Index {
    return this.#slot.follower.writer.index;
  }

  get activity(): Activity {
    return this.#slot.follower.activity;
  }

  get updateSeq(): string {
    return this.#slot.follower.updateSeq;
  }

  get holders(): number {
    return this.#slot.holders;
  }

  release(): void {
    if (this.#held) this.#slot.holders--;
    this.#held = false;
  }
}
