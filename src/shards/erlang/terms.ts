/** Erlang's values as JavaScript's, and the tags that mark them in the external term format. */

/**
 * - A `string` is a binary that holds UTF-8, and a `Uint8Array` is any other binary.
 * - A `number` is an integer, and so is a `bigint`, which only stands for those that a `number` cannot hold.
 * - `true`, `false` and `null` are the atoms of those names.
 * - An array is a proper list. Erlang's own strings are lists of integers.
 */
export type Term =
  string | Uint8Array | number | bigint | boolean | null | Term[] | Atom | Float | Tuple | ImproperList | Pid | Opaque;

export class Atom {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/** Erlang tells 1.0 from 1. It has no infinity and no NaN. */
export class Float {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }
}

export class Tuple {
  readonly items: Term[];

  constructor(items: Term[]) {
    this.items = items;
  }
}

/** Such as `[alias | Reference]`, the tag of a call. */
export class ImproperList {
  readonly items: Term[];
  readonly tail: Term;

  constructor(items: Term[], tail: Term) {
    this.items = items;
    this.tail = tail;
  }
}

export class Pid {
  readonly node: string;
  readonly id: number;
  readonly serial: number;
  /** Tells the runs of a node apart, so that a pid from before a restart names no process. */
  readonly creation: number;

  constructor(node: string, id: number, serial: number, creation: number) {
    this.node = node;
    this.id = id;
    this.serial = serial;
    this.creation = creation;
  }

  /** Equal for equal pids. */
  get key(): string {
    return `${this.id}.${this.serial}.${this.creation}.${this.node}`;
  }
}

/**
 * A term that is kept as it came, to be sent back or ignored: a reference, port, fun, map, bit string or huge integer,
 * or whatever is nested too deep to decode.
 */
export class Opaque {
  /** One character for each byte, which makes it a key for a `Map` too. */
  readonly encoded: string;

  constructor(encoded: string) {
    this.encoded = encoded;
  }
}

export function atom(name: string): Atom {
  return new Atom(name);
}

export function tuple(...items: Term[]): Tuple {
  return new Tuple(items);
}

export function isAtom(term: Term | undefined, name: string): boolean {
  return term instanceof Atom && term.name === name;
}

/** The items of a tuple. Any other term has none. */
export function itemsOf(term: Term | undefined): (Term | undefined)[] {
  return term instanceof Tuple ? term.items : [];
}

/** The byte before each whole term. */
export const FORMAT_VERSION = 131;

export const TAG = {
  float: 70,
  bitString: 77,
  pid: 88,
  port: 89,
  reference: 90,
  byteInteger: 97,
  integer: 98,
  latin1Atom: 100,
  smallTuple: 104,
  largeTuple: 105,
  emptyList: 106,
  byteList: 107,
  list: 108,
  binary: 109,
  smallBigInteger: 110,
  largeBigInteger: 111,
  fun: 112,
  exportedFun: 113,
  smallLatin1Atom: 115,
  map: 116,
  atom: 118,
  smallAtom: 119,
  widePort: 120,
} as const;
