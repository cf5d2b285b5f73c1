/**
 * Phrases with slop, counted as Lucene counts them. Each slot proposes a start for the phrase: its position less its
 * offset. The slot with the earliest start moves on until it is no longer the earliest; the narrowest spread of starts
 * seen meanwhile is a match if it is within the slop, and counts for 1 / (1 + spread).
 */
import type { Budget } from "../budget.ts";
import type { PhraseCounter, PhraseSlot } from "./phrase.ts";

function positionOf(slot: PhraseSlot): number {
  return slot.positions.values[slot.at];
}

function startOf(slot: PhraseSlot): number {
  return positionOf(slot) - slot.offset;
}

function isEarlier(a: PhraseSlot, b: PhraseSlot): boolean {
  return startOf(a) === startOf(b) ? a.offset < b.offset : startOf(a) < startOf(b);
}

class SloppyCounter {
  readonly #slots: PhraseSlot[];
  readonly #rivals: Map<PhraseSlot, PhraseSlot[]>;
  readonly #slop: number;
  readonly #budget: Budget;
  #latestStart = 0;

  constructor(slots: PhraseSlot[], rivals: Map<PhraseSlot, PhraseSlot[]>, slop: number, budget: Budget) {
    this.#slots = slots;
    this.#rivals = rivals;
    this.#slop = slop;
    this.#budget = budget;
  }

  count(exactly: boolean): number {
    this.#latestStart = -Infinity;
    for (const slot of this.#slots) this.#latestStart = Math.max(this.#latestStart, startOf(slot));
    for (const slot of this.#rivals.keys()) if (!this.#separateAll(slot)) return 0;

    let frequency = 0;
    for (let more = true; more && (exactly || frequency === 0);) {
      const earliest = this.#earliest();
      const nextStart = startOf(this.#earliest(earliest));
      let spread = this.#latestStart - startOf(earliest);
      while ((more = this.#advance(earliest) && this.#separate(earliest)) && startOf(earliest) <= nextStart) {
        spread = Math.min(spread, this.#latestStart - startOf(earliest));
      }
      if (spread <= this.#slop) frequency += 1 / (1 + spread);
    }
    return frequency;
  }

  #earliest(except?: PhraseSlot): PhraseSlot {
    this.#budget.spend(this.#slots.length);
    let earliest: PhraseSlot | undefined;
    for (const slot of this.#slots) if (slot !== except && (!earliest || isEarlier(slot, earliest))) earliest = slot;
    return earliest!;
  }

  /** False when the slot has no position left. */
  #advance(slot: PhraseSlot): boolean {
    if (++slot.at === slot.positions.length) return false;
    this.#latestStart = Math.max(this.#latestStart, startOf(slot));
    return true;
  }

  /** Two slots cannot use one word of the text: the earlier of them moves on, and may then clash in its turn. */
  #separate(moved: PhraseSlot): boolean {
    for (let slot = moved, rival = this.#clashWith(slot); rival; rival = this.#clashWith(slot)) {
      if (isEarlier(rival, slot)) slot = rival;
      if (!this.#advance(slot)) return false;
    }
    return true;
  }

  /** At the start, several slots may be on one word. */
  #separateAll(slot: PhraseSlot): boolean {
    while (this.#clashWith(slot)) if (!this.#separate(slot)) return false;
    return true;
  }

  #clashWith(slot: PhraseSlot): PhraseSlot | undefined {
    const rivals = this.#rivals.get(slot);
    if (!rivals) return undefined;
    this.#budget.spend(rivals.length);
    return rivals.find((rival) => rival !== slot && positionOf(rival) === positionOf(slot));
  }
}

/** `terms` lists the terms of each slot. Slots that share a term are rivals for its occurrences. */
export function sloppyCounter(slots: PhraseSlot[], terms: string[][], slop: number, budget: Budget): PhraseCounter {
  const holders = new Map<string, PhraseSlot[]>();
  terms.forEach((ofSlot, i) => {
    for (const term of ofSlot) {
      if (!holders.has(term)) holders.set(term, []);
      holders.get(term)!.push(slots[i]);
    }
  });
  const rivals = new Map<PhraseSlot, PhraseSlot[]>();
  terms.forEach((ofSlot, i) => {
    const sharing =
      ofSlot.length === 1 ? holders.get(ofSlot[0])! : [...new Set(ofSlot.flatMap((term) => holders.get(term)!))];
    if (sharing.length > 1) rivals.set(slots[i], sharing);
  });
  const counter = new SloppyCounter(slots, rivals, slop, budget);
  return (exactly) => counter.count(exactly);
}
