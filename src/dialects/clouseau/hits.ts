/** What Clouseau shows of a hit: its `order`, its stored fields and its highlights. */
import type { Hit, SlicedHighlights, SortValue } from "../../model/search.ts";
import { badRequest, namesOf } from "./arguments.ts";

/** Null for a missing string. */
export type OrderValue = string | number | null;

export function isOrderValue(value: unknown): value is OrderValue {
  return value === null || typeof value === "string" || Number.isFinite(value);
}

export interface ClouseauHit {
  id: string;
  /** One value for each sort key, or else the score. */
  order: OrderValue[];
  /** The text of a JSON object. */
  fields: string;
  highlights?: Map<string, string[]>;
}

export interface HitArguments {
  include_fields?: unknown;
  highlight_fields?: unknown;
  highlight_pre_tag?: unknown;
  highlight_post_tag?: unknown;
  highlight_number?: number | null;
  /** 0 is the default. */
  highlight_size?: number | null;
}

const DEFAULT_HIGHLIGHT_SIZE = 100;

export class HitFormat {
  /** For the `SearchRequest`. */
  readonly highlights: SlicedHighlights | undefined;
  readonly #included: ReadonlySet<string> | undefined;
  readonly #highlighted: string[] | undefined;

  constructor(args: HitArguments) {
    const included = namesOf(args.include_fields, "include_fields");
    this.#included = included && new Set(included);
    this.#highlighted = namesOf(args.highlight_fields, "highlight_fields");
    this.highlights = this.#highlighted && {
      style: "sliced",
      fields: this.#highlighted.filter((field) => this.#isIncluded(field)),
      count: args.highlight_number || 1,
      length: args.highlight_size || DEFAULT_HIGHLIGHT_SIZE,
      preTag: tagOf(args.highlight_pre_tag ?? "<em>", "highlight_pre_tag"),
      postTag: tagOf(args.highlight_post_tag ?? "</em>", "highlight_post_tag"),
    };
  }

  of({ id, values, stored, highlights }: Hit): ClouseauHit {
    return {
      id,
      order: orderOf(values),
      fields: this.#fieldsOf(stored),
      highlights: this.#highlighted && new Map(this.#highlighted.map((field) => [field, highlights?.get(field) ?? []])),
    };
  }

  /** Clouseau lists the values of a repeated field last first. Most rows have none, and are passed on unread. */
  #fieldsOf(stored: string): string {
    if (stored === "" || this.#included?.size === 0) return "{}";
    if (!this.#included && !stored.includes('":[')) return stored;
    const kept = Object.entries(JSON.parse(stored) as object).filter(([name]) => this.#isIncluded(name));
    return JSON.stringify(
      Object.fromEntries(kept.map(([name, value]) => [name, Array.isArray(value) ? value.reverse() : value])),
    );
  }

  #isIncluded(field: string): boolean {
    return this.#included?.has(field) ?? true;
  }
}

/** Only a `long` field gives a bigint, and these indexes have none. */
export function orderOf(values: SortValue[]): OrderValue[] {
  return values as OrderValue[];
}

function tagOf(tag: unknown, argument: string): string {
  if (typeof tag === "string") return tag;
  throw badRequest(`${argument} must be a string, not ${JSON.stringify(tag)}`);
}
