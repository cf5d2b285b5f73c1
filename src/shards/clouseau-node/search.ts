/** The three searching calls of an index. They only translate: dialects/clouseau decides what a search means. */
import { type ClouseauHit, isOrderValue, type OrderValue } from "../../dialects/clouseau/hits.ts";
import {
  incompatibleBookmark,
  type LastHit,
  search,
  type SearchArguments,
  searchGroups,
  type SearchTarget,
} from "../../dialects/clouseau/search.ts";
import { isBestFirst } from "../../dialects/clouseau/sort.ts";
import type { Facets } from "../../model/search.ts";
import { Float, isAtom, itemsOf, type Term, Tuple, tuple, atom } from "../erlang/terms.ts";
import { ok, propertyList } from "./replies.ts";
import { type Arguments, readCount, readJson, readList, readOptions, readText } from "./requests.ts";

export interface ShardSearch {
  /** False for `stale=ok`. */
  refresh: boolean;
  run(target: SearchTarget, updateSeq: number): Promise<Term>;
}

type Options = ReturnType<typeof readOptions>;

const HIT = atom("hit");

/** `{search, Options}` */
export function readSearch([list]: Arguments): ShardSearch {
  const options = readOptions(list);
  const args = { ...readArguments(options), after: readAfter(options) };
  return {
    refresh: options.get("refresh") !== false,
    async run(target, updateSeq) {
      const { total, hits, counts, ranges } = await search(args, target);
      return ok(
        propertyList({
          update_seq: updateSeq,
          total_hits: total,
          hits: hits.map(hitTerm),
          counts: counts && facetsTerm(counts),
          ranges: ranges && facetsTerm(ranges),
        }),
      );
    },
  };
}

/** `{group1, Query, Field, Refresh, Sort, Offset, Limit}` asks for this shard's best groups. */
export function readGroup1([query, field, refresh, sort, offset, limit]: Arguments): ShardSearch {
  const groups = {
    field: readText(field, "group_field"),
    sort: readJson(sort),
    skip: readCount(offset, "The offset"),
    limit: readCount(limit, "group_limit"),
  };
  return {
    refresh: refresh !== false,
    async run(target) {
      const found = await searchGroups({ query: readJson(query), limit: 0 }, groups, target);
      return ok(found.groups.map(({ value, order }) => tuple(value, order.map(valueTerm))));
    },
  };
}

/** `{group2, Options}` asks for the rows of the groups that were best over all shards. */
export function readGroup2([list]: Arguments): ShardSearch {
  const options = readOptions(list);
  const names = readList(options.get("groups"), "The groups").map((group) => itemsOf(group)[0]);
  const groups = {
    field: readText(options.get("field"), "group_field"),
    values: names.map((name) => (name === null ? null : readText(name, "A group"))),
  };
  return {
    refresh: options.get("refresh") !== false,
    async run(target) {
      const found = await searchGroups(readArguments(options), groups, target);
      const grouped = found.groups.reduce((sum, { total }) => sum + total, 0);
      const terms = found.groups.map(({ value, total, hits }) => tuple(value, total, hits.map(hitTerm)));
      return ok(found.total, grouped, terms);
    },
  };
}

function readArguments(options: Options): SearchArguments {
  const json = Object.fromEntries(Array.from(options, ([name, value]) => [name, readJson(value)]));
  const partition = json.partition == null ? null : readText(options.get("partition"), "partition");
  return { ...json, query: json.query, partition, limit: readCount(options.get("limit"), "limit") };
}

/** The `order` of this shard's last hit so far, from the user's bookmark: a tuple under relevance, and else a list. */
function readAfter(options: Options): LastHit | undefined {
  const after = options.get("after");
  if (after === undefined || isAtom(after, "nil")) return undefined;
  const order = readJson(after instanceof Tuple ? after.items : after);
  if (!Array.isArray(order) || !order.every(isOrderValue)) throw incompatibleBookmark();
  // A list does not say which sort it came from, so it is taken to fit any sort that is given.
  const sort = readJson(options.get("sort"));
  return { order, isBestFirst: after instanceof Tuple || (sort !== null && isBestFirst(sort)) };
}

/** `{hit, Order, Fields}`. CouchDB takes `_id` and `_highlights` out of the fields. */
function hitTerm({ id, order, fields, highlights }: ClouseauHit): Term {
  const members = [tuple("_id", id)];
  const stored = JSON.parse(fields) as Record<string, OrderValue | OrderValue[]>;
  for (const [name, held] of Object.entries(stored)) {
    members.push(tuple(name, Array.isArray(held) ? held.map(valueTerm) : valueTerm(held)));
  }
  if (highlights)
    members.push(
      tuple(
        "_highlights",
        Array.from(highlights, (entry) => new Tuple(entry)),
      ),
    );
  const docNumberAt = order.length - 1;
  return tuple(
    HIT,
    order.map((value, i) => (i === docNumberAt ? value : valueTerm(value))),
    members,
  );
}

/** Every number is a float, since CouchDB would not see 1 and 1.0 as a tie when it merges shards. */
function valueTerm(value: OrderValue): Term {
  return typeof value === "number" ? new Float(value) : value;
}

/** `[{[Field], 0, [{[Field, Label], Count, []}]}]` */
function facetsTerm(facets: Facets): Term {
  return Array.from(facets, ([field, counts]) =>
    tuple(
      [field],
      0,
      Array.from(counts, ([label, count]) => tuple([field, label], count, [])),
    ),
  );
}
