import { type Expression, Expressions } from "./expressions.ts";
import { DEAD, type Machine, type Meter, type Range, intervalStartsOf } from "./machine.ts";
import type { Pattern } from "./pattern.ts";

const ZERO = 0x30;

/** Matches a pattern. A state is the id of the expression that the rest of the text has to match. */
export class PatternMachine implements Machine {
  readonly start: number;
  readonly ranges: readonly Range[];
  readonly #expressions: Expressions;
  /** With `&` or `~`, an expression other than `nothing` may still match no text. This then holds those that can match. */
  readonly #live: Set<Expression> | undefined;

  constructor(pattern: Pattern, meter?: Meter) {
    this.#expressions = new Expressions(meter);
    const root = this.#build(pattern);
    const { byId, ranges } = this.#expressions;
    // The first range is "any character", which separates no code points from others.
    this.ranges = ranges.slice(1);
    if (byId.some(({ shape }) => shape.kind === "both" || shape.kind === "not")) this.#live = this.#findLive(root);
    this.start = this.#stateOf(root);
  }

  next(state: number, codePoint: number): number {
    return this.#stateOf(this.#expressions.derive(this.#expressions.byId[state], codePoint));
  }

  edits(state: number): number {
    return this.#expressions.byId[state].matchesEmpty ? 0 : -1;
  }

  #stateOf(expression: Expression): number {
    const isLive = this.#live ? this.#live.has(expression) : expression !== this.#expressions.nothing;
    return isLive ? expression.id : DEAD;
  }

  #findLive(root: Expression): Set<Expression> {
    const intervalStarts = intervalStartsOf(this.ranges);
    const sources = new Map<Expression, Expression[]>([[root, []]]);
    for (const from of sources.keys()) {
      this.#expressions.spend(intervalStarts.length);
      for (const codePoint of intervalStarts) {
        const to = this.#expressions.derive(from, codePoint);
        if (!sources.has(to)) sources.set(to, []);
        sources.get(to)!.push(from);
      }
    }
    const live = new Set([...sources.keys()].filter((expression) => expression.matchesEmpty));
    for (const to of live) for (const from of sources.get(to)!) live.add(from);
    return live;
  }

  #build(pattern: Pattern): Expression {
    const make = this.#expressions;
    switch (pattern.kind) {
      case "characters":
        return make.characters(pattern.ranges);
      case "repeat":
        return make.repeat(this.#build(pattern.part), pattern.min, pattern.max);
      case "not":
        return make.not(this.#build(pattern.part));
      case "numbers":
        return this.#numbers(pattern.min, pattern.max, pattern.width);
      default: {
        const parts = pattern.parts.map((part) => this.#build(part));
        return pattern.kind === "sequence" ? make.sequence(parts) : make.combine(pattern.kind, parts);
      }
    }
  }

  #numbers(min: number, max: number, width: number): Expression {
    const make = this.#expressions;
    const zero = this.#digits(0, 0);
    const longest = String(max).length;
    if (width > 0) {
      return make.pair(make.repeat(zero, width - longest, width - longest), this.#between(min, max, longest));
    }
    const byLength: Expression[] = [];
    for (let length = String(min).length; length <= longest; length++) {
      byLength.push(this.#between(min, Math.min(max, 10 ** length - 1), length));
    }
    return make.pair(make.repeat(zero, 0, Infinity), make.combine("either", byLength));
  }

  /** The numbers from `min` to `max`, padded with zeros to `length` digits. */
  #between(min: number, max: number, length: number): Expression {
    const make = this.#expressions;
    if (min === 0 && max === 10 ** length - 1) return make.repeat(this.#digits(0, 9), length, length);
    const unit = 10 ** (length - 1);
    const low = Math.floor(min / unit);
    const high = Math.floor(max / unit);
    const branch = (first: number, last: number, from: number, to: number): Expression =>
      make.pair(this.#digits(first, last), this.#between(from, to, length - 1));
    if (low === high) return branch(low, low, min % unit, max % unit);
    const middle = high - low > 1 ? branch(low + 1, high - 1, 0, unit - 1) : make.nothing;
    return make.combine("either", [branch(low, low, min % unit, unit - 1), middle, branch(high, high, 0, max % unit)]);
  }

  #digits(first: number, last: number): Expression {
    return this.#expressions.characters([[ZERO + first, ZERO + last]]);
  }
}
