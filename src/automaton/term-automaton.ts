import { DEAD, MAX_STATES, type Machine, type Meter, intervalStartsOf, tooComplex } from "./machine.ts";

export { DEAD };
export const START = 0;

const UNKNOWN = -2;
const FIRST_CAPACITY = 32;
const WORK_TO_SET_UP = 500;
const WORK_PER_RANGE = 50;
const WORK_PER_NEW_STEP = 10;
/** The lowest code point that takes that many continuation bytes. */
const LOWEST = [0, 0x80, 0x800, 0x10000];

/** The state of having read some, but not all, of the bytes of a character. */
interface PartialCharacter {
  /** The machine's state before the character, or after it if `base` is -1: then its other bytes change nothing. */
  state: number;
  /** The code point's bits so far. */
  base: number;
  bytesLeft: number;
}

/**
 * Matches terms by their UTF-8 bytes, which must be valid. Each step is worked out when first taken, and is a table
 * lookup from then on. `step` throws `limit_exceeded` if the states grow past `MAX_STATES`.
 */
export class TermAutomaton {
  /** Bytes that every match starts with. May be empty. */
  readonly prefix: Uint8Array;
  /** Runs of bytes that every match contains, longest first. May be empty. */
  readonly literals: Uint8Array[];

  readonly #machine: Machine;
  readonly #meter: Meter | undefined;
  readonly #intervalStarts: number[];
  /** Bytes of one class lead to the same state from every state. */
  readonly #classes = new Uint8Array(256);
  readonly #classCount: number;
  #table: Int32Array;
  readonly #edits: number[] = [];
  /** By state: the machine's state, or DEAD inside a character. */
  readonly #machineStates: number[] = [];
  readonly #partialCharacters = new Map<number, PartialCharacter>();
  readonly #statesByMachineState = new Map<number, number>();
  readonly #statesByPartial = new Map<string, number>();

  constructor(machine: Machine, prefix: Uint8Array, literals: Uint8Array[], meter?: Meter) {
    meter?.spend(WORK_TO_SET_UP + machine.ranges.length * WORK_PER_RANGE);
    this.#meter = meter;
    this.prefix = prefix;
    this.literals = literals;
    this.#machine = machine;
    this.#intervalStarts = intervalStartsOf(machine.ranges);
    this.#classCount = classifyBytes(machine, this.#intervalStarts, this.#classes);
    this.#table = new Int32Array(FIRST_CAPACITY * this.#classCount).fill(UNKNOWN);
    if (machine.start === DEAD) this.#table.fill(DEAD);
    this.#statesByMachineState.set(machine.start, this.#addState(machine.start));
  }

  /** The state after one more byte, or DEAD as soon as no match is possible. `state` must not be DEAD. */
  step(state: number, byte: number): number {
    const next = this.#table[state * this.#classCount + this.#classes[byte]];
    return next === UNKNOWN ? this.#computeStep(state, byte) : next;
  }

  accepts(state: number): boolean {
    return this.#edits[state] >= 0;
  }

  /** For an accepting state of a fuzzy term: the distance in code points, a swap counting as one. Otherwise 0. */
  edits(state: number): number {
    return this.#edits[state];
  }

  matches(term: string): boolean {
    return this.editsTo(term) >= 0;
  }

  /** As `edits`, for a whole term. Below 0 if it does not match. */
  editsTo(term: string): number {
    let state = START;
    for (const byte of Buffer.from(term)) {
      state = this.step(state, byte);
      if (state === DEAD) return -1;
    }
    return this.edits(state);
  }

  #computeStep(state: number, byte: number): number {
    this.#meter?.spend(WORK_PER_NEW_STEP + (byte < 0x80 ? 0 : this.#intervalStarts.length));
    const machineState = this.#machineStates[state];
    let next: number;
    if (machineState === DEAD) next = this.#continueCharacter(this.#partialCharacters.get(state)!, byte);
    else if (byte < 0x80) next = this.#stateOf(this.#machine.next(machineState, byte));
    else if (byte < 0xc0) next = DEAD;
    else {
      const bytesLeft = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
      next = this.#enter(machineState, (byte & (0x3f >> bytesLeft)) << (6 * bytesLeft), bytesLeft, LOWEST[bytesLeft]);
    }
    this.#table[state * this.#classCount + this.#classes[byte]] = next;
    return next;
  }

  #continueCharacter({ state, base, bytesLeft }: PartialCharacter, byte: number): number {
    if (byte >> 6 !== 2) return DEAD;
    const left = bytesLeft - 1;
    if (base < 0) return left === 0 ? this.#stateOf(state) : this.#partialState({ state, base, bytesLeft: left });
    const bits = base | ((byte & 0x3f) << (6 * left));
    return left === 0 ? this.#stateOf(this.#machine.next(state, bits)) : this.#enter(state, bits, left, bits);
  }

  /** The state for a character of which only the high bits, `base`, are known. It is no lower than `lowest`. */
  #enter(state: number, base: number, bytesLeft: number, lowest: number): number {
    const first = Math.max(base, lowest);
    const end = base + (1 << (6 * bytesLeft));
    const target = this.#machine.next(state, first);
    const matters = this.#intervalStarts.some(
      (at) => at > first && at < end && this.#machine.next(state, at) !== target,
    );
    if (matters) return this.#partialState({ state, base, bytesLeft });
    return target === DEAD ? DEAD : this.#partialState({ state: target, base: -1, bytesLeft });
  }

  #partialState(partial: PartialCharacter): number {
    const key = `${partial.state} ${partial.base} ${partial.bytesLeft}`;
    let state = this.#statesByPartial.get(key);
    if (state === undefined) {
      state = this.#addState(DEAD);
      this.#statesByPartial.set(key, state);
      this.#partialCharacters.set(state, partial);
    }
    return state;
  }

  #stateOf(machineState: number): number {
    if (machineState === DEAD) return DEAD;
    let state = this.#statesByMachineState.get(machineState);
    if (state === undefined) this.#statesByMachineState.set(machineState, (state = this.#addState(machineState)));
    return state;
  }

  #addState(machineState: number): number {
    const state = this.#machineStates.length;
    if (state === MAX_STATES) throw tooComplex();
    if (state * this.#classCount === this.#table.length) {
      const larger = new Int32Array(this.#table.length * 4).fill(UNKNOWN, this.#table.length);
      larger.set(this.#table);
      this.#table = larger;
    }
    this.#machineStates.push(machineState);
    this.#edits.push(machineState === DEAD ? -1 : this.#machine.edits(machineState));
    return state;
  }
}

/** Fills in each byte's class, and gives the number of classes. Class 0 is the ASCII that the machine never names. */
function classifyBytes(machine: Machine, intervalStarts: number[], classes: Uint8Array): number {
  for (const [first, last] of machine.ranges) classes.fill(1, first, Math.min(last + 1, 0x80));
  const edges = [0x80, 0xc0, 0xe0, 0xf0, 0x100];
  for (const start of intervalStarts) {
    if (start < 0x80) edges.push(start);
    else for (const byte of bytesOf(start)) edges.push(byte, byte + 1);
  }
  edges.sort((a, b) => a - b);
  let count = 1;
  for (let i = 1; i < edges.length; i++) {
    const from = edges[i - 1];
    if (from < edges[i] && (from >= 0x80 || classes[from] === 1)) classes.fill(count++, from, edges[i]);
  }
  return count;
}

/** UTF-8 for a code point above ASCII. Unlike `Buffer`, it also encodes a surrogate, where a interval may begin. */
function bytesOf(codePoint: number): number[] {
  const following = LOWEST.findLastIndex((lowest) => codePoint >= lowest);
  const bytes = [((0xff80 >> following) & 0xff) | (codePoint >> (6 * following))];
  for (let i = following - 1; i >= 0; i--) bytes.push(0x80 | ((codePoint >> (6 * i)) & 0x3f));
  return bytes;
}
