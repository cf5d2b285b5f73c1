import type { Grammar } from "./grammar.ts";
import { MAX_TOKEN_LENGTH } from "./spans.ts";

/** A state of the grammar's nondeterministic automaton. It leads to `next` by a character that passes `test`, or with no test by none. */
interface Node {
  test?: number;
  next: number[];
}

const DEAD = 0;
const START = 1;
const NOT_BUILT = -1;
const NO_RULE = -1;

/**
 * Finds the longest match of a set of rules, of equal matches the earlier rule's, and never backtracks.
 * It is a deterministic automaton whose states are built when text first reaches them.
 */
export class GrammarScanner<Rule extends string> {
  readonly #rules: Rule[];
  /** The first nodes stand for the ends of the rules, in order. */
  readonly #nodes: Node[];
  readonly #tests: RegExp[] = [];
  readonly #literals = new Map<string, RegExp>();

  /** Characters that pass the same tests are of one kind. 0 until a character is first met. */
  readonly #kindOf = new Uint8Array(0x110000);
  /** By kind, a 1 or a 0 for each test. */
  readonly #kinds = [""];

  readonly #stateByNodes = new Map<string, number>();
  readonly #nodesOfState: number[][] = [];
  readonly #ruleOfState: number[] = [];
  /** By state and kind, the next state. */
  readonly #moves: number[][] = [];
  #matched = NO_RULE;

  constructor(rules: Record<Rule, Grammar>) {
    this.#rules = Object.keys(rules) as Rule[];
    this.#nodes = this.#rules.map(() => ({ next: [] }));
    const entries = this.#rules.map((rule, end) => this.#compile(rules[rule], end));
    this.#stateOf([]);
    this.#stateOf(entries);
  }

  /** The rule of the last match. */
  get rule(): Rule {
    return this.#rules[this.#matched];
  }

  /**
   * Where the longest match from `start` ends, or `start` if there is none. The search gives up `MAX_TOKEN_LENGTH`
   * past its last match, so that scanning a whole text takes linear time even with no `maxLength`.
   */
  match(text: string, start: number, maxLength = MAX_TOKEN_LENGTH): number {
    const limit = Math.min(text.length, start + maxLength);
    const kindOf = this.#kindOf;
    const moves = this.#moves;
    const ruleOfState = this.#ruleOfState;
    let end = start;
    for (let i = start, state = START; i < limit && i - end <= MAX_TOKEN_LENGTH;) {
      const code = text.codePointAt(i)!;
      i += code > 0xffff ? 2 : 1;
      const kind = kindOf[code] || this.#classify(code);
      const next = moves[state][kind];
      state = next === NOT_BUILT ? this.#buildMove(state, kind) : next;
      if (state === DEAD || i > limit) break;
      if (ruleOfState[state] === NO_RULE) continue;
      this.#matched = ruleOfState[state];
      end = i;
    }
    return end;
  }

  /** Calls `found` for each match in turn, and passes over what lies between them. */
  forEach(text: string, found: (start: number, end: number, rule: Rule) => void, maxLength?: number): void {
    for (let start = 0; start < text.length;) {
      const end = this.match(text, start, maxLength);
      if (end > start) found(start, end, this.rule);
      start = Math.max(end, start + 1);
    }
  }

  /** Adds nodes that match the pattern and then lead to `exit`, and returns the first of them. */
  #compile(pattern: Grammar, exit: number): number {
    const add = (node: Node) => this.#nodes.push(node) - 1;
    if (typeof pattern === "string")
      return this.#compile({ sequence: [...pattern].map((c) => this.#literal(c)) }, exit);
    if (pattern instanceof RegExp) {
      if (!this.#tests.includes(pattern)) this.#tests.push(pattern);
      return add({ test: this.#tests.indexOf(pattern), next: [exit] });
    }
    if ("sequence" in pattern) return pattern.sequence.reduceRight<number>((to, part) => this.#compile(part, to), exit);
    if ("choice" in pattern) return add({ next: pattern.choice.map((option) => this.#compile(option, exit)) });
    const again: Node = { next: [exit] };
    const entry = this.#compile(pattern.repeat, add(again));
    again.next.push(entry);
    return entry;
  }

  #literal(character: string): RegExp {
    if (!this.#literals.has(character)) {
      const codes = [character, character.toUpperCase()].map((c) => `\\u{${c.codePointAt(0)!.toString(16)}}`);
      this.#literals.set(character, new RegExp(codes.join("|"), "u"));
    }
    return this.#literals.get(character)!;
  }

  #classify(code: number): number {
    const character = String.fromCodePoint(code);
    const passed = this.#tests.map((test) => (test.test(character) ? 1 : 0)).join("");
    if (!this.#kinds.includes(passed)) {
      this.#kinds.push(passed);
      for (const row of this.#moves) row.push(NOT_BUILT);
    }
    return (this.#kindOf[code] = this.#kinds.indexOf(passed));
  }

  #buildMove(state: number, kind: number): number {
    const reached = this.#nodesOfState[state].flatMap((node) => {
      const { test, next } = this.#nodes[node];
      return test !== undefined && this.#kinds[kind][test] === "1" ? next : [];
    });
    return (this.#moves[state][kind] = this.#stateOf(reached));
  }

  /** The state that stands for these nodes and all that they lead to without a character. */
  #stateOf(entries: number[]): number {
    const reached = new Set(entries);
    for (const node of reached) {
      if (this.#nodes[node].test === undefined) for (const next of this.#nodes[node].next) reached.add(next);
    }
    const isRuleEnd = (node: number) => node < this.#rules.length;
    const nodes = [...reached].filter((node) => isRuleEnd(node) || this.#nodes[node].test !== undefined);
    const key = nodes.sort((a, b) => a - b).join();
    if (!this.#stateByNodes.has(key)) {
      this.#stateByNodes.set(key, this.#moves.length);
      this.#nodesOfState.push(nodes);
      this.#ruleOfState.push(nodes.find(isRuleEnd) ?? NO_RULE);
      this.#moves.push(this.#kinds.map(() => NOT_BUILT));
    }
    return this.#stateByNodes.get(key)!;
  }
}
