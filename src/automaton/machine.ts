import { FtiError } from "../model/errors.ts";

/** The state from which no match is possible. */
export const DEAD = -1;
export const MAX_CODE_POINT = 0x10ffff;
/** How many states one pattern may need for the terms that it meets. */
export const MAX_STATES = 20_000;

/** Code points, both ends included. */
export type Range = readonly [first: number, last: number];

/** Told of the work that making an automaton takes, in units of about 10 ns. It may throw to stop it. */
export interface Meter {
  spend(work: number): void;
}

/** A deterministic automaton over code points. Its states are any non-negative integers that suit it. */
export interface Machine {
  /** May be `DEAD`. */
  readonly start: number;
  /** The ranges that the pattern names. Two code points that lie in exactly the same ones lead to the same states. */
  readonly ranges: readonly Range[];
  next(state: number, codePoint: number): number;
  /** How many edits the text so far is from a match (0 for a pattern), or -1 if it is not a match. */
  edits(state: number): number;
}

/** The first code point of each interval in which no range begins or ends, ascending from 0. */
export function intervalStartsOf(ranges: readonly Range[]): number[] {
  const starts = new Set([0]);
  for (const [first, last] of ranges) starts.add(first).add(last + 1);
  starts.delete(MAX_CODE_POINT + 1);
  return [...starts].sort((a, b) => a - b);
}

export function codePointsOf(text: string): number[] {
  const codePoints: number[] = [];
  for (const character of text.toWellFormed()) codePoints.push(character.codePointAt(0)!);
  return codePoints;
}

export function tooComplex(): FtiError {
  return new FtiError("limit_exceeded", "Bad query syntax: a wildcard, fuzzy or regex term is too complex to match", {
    hint: `It may need up to ${MAX_STATES} states. Use fewer repeats, or several simpler terms.`,
  });
}
