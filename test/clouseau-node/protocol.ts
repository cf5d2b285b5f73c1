import { expect, test } from "vitest";
import { SIGNAL } from "../../src/shards/erlang/peer.ts";
import { atom, Float, tuple } from "../../src/shards/erlang/terms.ts";
import { connectCouch, optionsOf, PATH, plain, SHARD, startNode, termOf } from "./support.ts";

const STORE = { store: true };
const FACET = { facet: true };
const GONE = ["EXIT", "noproc"];

/** Declares the tests of CouchDB's calls, for the backend that `settings` gives. */
export function testProtocol(settings = () => ({})) {
  async function animals() {
    const { couch, fti } = await startNode(settings());
    const index = await couch.open();
    await index.update("a", ["default", "Red fox", STORE], ["k", "wild", FACET], ["n", 3, STORE], ["bad", null]);
    await index.update("b", ["default", "red hen", STORE], ["n", -1.5, STORE]);
    await index.update("c", ["default", "grey fox"], ["k", "wild", FACET], ["n", 7]);
    await index.call("commit", 3);
    return { fti, couch, index };
  }

  test("a search is answered in the terms that CouchDB expects", async () => {
    const { index } = await animals();
    const reply = await index.rawSearch({
      query: "red",
      sort: ["k<string>", "-n"],
      limit: 1,
      counts: ["k"],
      ranges: { n: { low: "[-5 TO 0]" } },
      highlight_fields: ["default"],
    });
    const fields = [
      tuple("_id", "b"),
      tuple("default", "red hen"),
      tuple("n", new Float(-1.5)),
      tuple("_highlights", [tuple("default", ["<em>red</em> hen"])]),
    ];
    expect(reply).toStrictEqual(
      tuple(atom("ok"), [
        tuple(atom("update_seq"), 3),
        tuple(atom("total_hits"), 2),
        tuple(atom("hits"), [tuple(atom("hit"), [null, new Float(-1.5), 1], fields)]),
        tuple(atom("counts"), [tuple(["k"], 0, [tuple(["k", "wild"], 1, [])])]),
        tuple(atom("ranges"), [tuple(["n"], 0, [tuple(["n", "low"], 1, [])])]),
      ]),
    );
  });

  test.each([
    ["relevance", atom("relevance"), (order) => tuple(...termOf(order))],
    ["a field", "-n", termOf],
  ])("paging by %s finds each row once, though the rows of each page are deleted", async (_by, sort, afterOf) => {
    const index = await (await startNode(settings())).couch.open();
    const ids = ["m", "z", "a", "😀", "k", "b", "y"];
    for (const id of ids) await index.update(id, ["n", 1]);
    const found = [];
    for (let page = await index.search({ sort, limit: 2 }); page.ids.length > 0;) {
      found.push(...page.ids);
      for (const id of page.ids) await index.call("delete", id);
      page = await index.search({ sort, limit: 2, after: afterOf(page.orders.at(-1)) });
    }
    expect(found).toEqual(ids);
  });

  test("a bookmark continues only the kind of sort that it came from", async () => {
    const { index } = await animals();
    const afterA = [1, 0];
    expect((await index.search({ sort: "n", after: tuple(...afterA) })).error[1]).toBe("invalid 'after' query");
    expect((await index.search({ after: afterA })).error[1]).toContain("not compatible");
    for (const after of [afterA, tuple(...afterA)])
      expect((await index.search({ sort: "-<score>", after })).ids).toEqual(["b", "c"]);
  });

  test("a fuzzy term finds and marks only terms that it has something in common with", async () => {
    const index = await (await startNode(settings())).couch.open(PATH, "whitespace");
    for (const word of ["a", "ab", "ax", "xy", "abc", "abcd"]) await index.update(word, ["default", word]);
    await index.update("all", ["f", "xy ab a", STORE]);
    const find = async (query) => (await index.search({ query, sort: "<doc>" })).ids.join(" ");
    expect([await find("a~"), await find("ab~"), await find("abcd~")]).toEqual(["a", "ab ax abc", "abc abcd"]);
    const { hits } = await index.search({ query: "f:ab~", highlight_fields: ["f"] });
    expect(hits[0][2].at(-1)).toEqual(["_highlights", [["f", ["xy <em>ab</em> a"]]]]);
  });

  test("an empty string is not found by the range for 'not empty', but by Mango's ranges", async () => {
    const index = await (await startNode(settings())).couch.open(PATH, "keyword");
    for (const value of ["", "oban", 0]) await index.update(`is ${value}`, ["f", value]);
    expect((await index.search({ query: 'f:["" TO *]' })).ids).toEqual(["is oban", "is 0"]);
    expect((await index.search({ query: 'f:["" TO "a"}' })).ids).toEqual(["is "]);
  });

  test("a database's only shard refuses to count a field that it has never seen", async () => {
    const { couch, index } = await animals();
    expect((await index.search({ counts: ["typo"] })).counts).toEqual([[["typo"], 0, []]]);
    const whole = await couch.open("shards/00000000-ffffffff/shop.1700000000/aaaa");
    await whole.update("a", ["k", "wild", FACET]);
    expect((await whole.search({ counts: ["typo"] })).error).toEqual(["bad_request", 'dim "typo" does not exist']);
  });

  test("groups are chosen in one call and filled in another, those that this shard lacks too", async () => {
    const { index } = await animals();
    expect(await index.call("group1", "*:*", "k", true, "n", 0, 10)).toEqual([
      "ok",
      [
        [null, [-1.5]],
        ["wild", [3]],
      ],
    ]);
    const groups = [tuple("tame", []), tuple("wild", [])];
    const options = optionsOf({ field: "k", groups, group_sort: "n", sort: "-n", limit: 1, include_fields: [] });
    expect(await index.call("group2", options)).toEqual([
      "ok",
      3,
      2,
      [
        ["tame", 0, []],
        ["wild", 2, [["hit", [7, 2], [["_id", "c"]]]]],
      ],
    ]);
  });

  test("an empty shard answers whatever the others can", async () => {
    const index = await (await startNode(settings())).couch.open();
    const asked = { query: 'n:[1 TO 5] k:"a b"', counts: ["k"], drilldown: [["k", "x"]], sort: ["k<string>", "n"] };
    expect(await index.search(asked)).toMatchObject({ total_hits: 0, hits: [], counts: [[["k"], 0, []]] });
    expect(await index.call("group1", "*:*", "k", true, atom("relevance"), 0, 10)).toEqual(["ok", []]);
  });

  test("whatever a user puts in a search is a bad request at worst, and the index goes on", async () => {
    const { index, fti } = await animals();
    let deep = [];
    for (let i = 0; i < 500; i++) deep = [deep];
    const values = [
      5,
      1.5,
      true,
      null,
      "",
      "x",
      [],
      [5],
      [[]],
      {},
      { a: 1 },
      deep,
      Uint8Array.of(0xff),
      tuple(1),
      10n ** 30n,
    ];
    const names = ["query", "partition", "sort", "after", "counts", "ranges", "drilldown", "include_fields"];
    for (const name of [...names, "highlight_fields", "highlight_pre_tag"]) {
      for (const value of values) {
        const found = await index.search({ [name]: value });
        expect(found.hits ?? found.error[0], name).toBeOneOf([expect.any(Array), "bad_request"]);
      }
    }
    expect(await index.search({ query: "a AND" })).toEqual({
      error: ["bad_request", expect.stringContaining("Cannot parse")],
    });
    expect(await index.update("d", ["default", "owl", { store: deep }], ["n", deep], ["_doc", -1])).toBe("ok");
    expect((await index.search({ sort: "<doc>" })).ids).toEqual(["a", "b", "c", "d"]);
    expect(fti.logs.filter(({ err }) => err)).toEqual([]);
  });

  test("seqs are reported, and a lower purge seq is ignored", async () => {
    const { index, couch } = await animals();
    for (const seq of [4, 0]) expect(await index.call("set_purge_seq", seq)).toBe("ok");
    expect([await index.call("get_update_seq"), await index.call("get_purge_seq")]).toEqual([
      ["ok", 3],
      ["ok", 4],
    ]);
    expect(await index.info()).toMatchObject({ doc_count: 3, pending_seq: 3, committed_seq: 3, purge_seq: 4 });
    expect(await couch.call("main", "disk_size", PATH)).toEqual(["ok", [["disk_size", expect.any(Number)]]]);
    expect(await couch.call("main", "disk_size", `${SHARD}/none`)).toEqual(["ok", [["disk_size", 0]]]);
  });

  test("an index's process ends with its owner, or when the index is opened again, and the rows stay", async () => {
    const { index, couch } = await animals();
    expect(couch.peer.received).toEqual([tuple(SIGNAL.link, index.pid, index.owner)]);
    couch.peer.signal(SIGNAL.linkExit, index.owner, index.pid, atom("normal"));
    expect(await index.update("late", ["n", 1])).toEqual(GONE);
    const second = await couch.open();
    const third = await couch.open();
    expect(await second.call("get_update_seq")).toEqual(GONE);
    expect([await third.call("get_update_seq"), (await third.search()).ids]).toEqual([
      ["ok", 3],
      ["a", "b", "c"],
    ]);
  });

  test.each(["cleanup", "rename"])("%s of a shard ends before a later open of its index begins", async (name) => {
    const { index, couch } = await animals();
    couch.cleanUp(name, SHARD);
    const reopened = await couch.open();
    expect(plain(couch.peer.received)).toContainEqual([SIGNAL.linkExit, index.pid, index.owner, ["exit", "deleted"]]);
    await reopened.update("new", ["n", 1]);
    expect([await reopened.call("get_update_seq"), (await reopened.search()).ids]).toEqual([["ok", 0], ["new"]]);
  });

  test("a database's cleanup keeps its live signatures, other databases, and other nodes' copies", async () => {
    const { couch, fti } = await startNode(settings());
    const other = await connectCouch(fti, "couchdb@127.0.0.2");
    const indexes = [
      [couch, `${SHARD}/dead`],
      [couch, "shards/80000000-ffffffff/shop.1700000000/dead"],
      [couch, `${SHARD}/live`],
      [couch, "shards/00000000-7fffffff/shop/old.1700000000/dead"],
      [couch, "shards/00000000-7fffffff/shops.1700000000/dead"],
      [other, `${SHARD}/dead`],
    ];
    for (const [node, path] of indexes) await (await node.open(path)).call("commit", 9);
    couch.cleanUp("cleanup", "shop", ["live"]);
    couch.cleanUp("cleanup", "_users");
    const seqs = [];
    for (const [node, path] of indexes) seqs.push((await (await node.open(path)).call("get_update_seq"))[1]);
    expect(seqs).toEqual([0, 0, 9, 9, 9, 9]);
  });
}
