import { expect, test } from "vitest";
import { readPrintedJson } from "../../src/shards/clouseau-node/printed-json.ts";
import { atom, tuple } from "../../src/shards/erlang/terms.ts";
import { testProtocol } from "./protocol.ts";
import { PATH, request, startNode, statusOf } from "./support.ts";

testProtocol();

test("the named services answer, also what they do not know", async () => {
  const { couch, fti } = await startNode();
  expect(await couch.call("main", "version")).toEqual(["ok", expect.stringMatching(/^3\..*couch-fti/)]);
  expect(await couch.peer.call(atom("main"), tuple(atom("get_root_dir")))).toEqual(tuple(atom("ok"), fti.dir));
  expect(await couch.call("analyzer", "analyze", "english", "The foxes")).toEqual(["ok", ["fox"]]);
  const refusal = (text) => ["error", ["bad_request", expect.stringContaining(text)]];
  expect(await couch.call("analyzer", "analyze", "klingon", "x")).toEqual(refusal("klingon"));
  for (const service of ["main", "analyzer", "cleanup", "sup"]) {
    couch.peer.send(atom(service), request("ping", couch.peer.self, service));
    expect(await couch.call(service, "constructor")).toEqual(refusal("constructor"));
    expect(couch.peer.received.at(-1)).toEqual(request("pong", service));
  }
  expect(await (await couch.open()).call("create_snapshot", "/tmp")).toEqual(refusal("create_snapshot"));
});

test("an analyzer that CouchDB has printed as an Erlang term is read back", () => {
  const printed = String.raw`{[{<<"name">>,<<"standard">>},
    {<<"stopwords">>,[<<"é{\">>\n">>,<<208,184,
                       209,133>>,<<>>]},{<<"more">>,{[{<<"n">>,[1.5,null,{[]}]}]}}]}`;
  expect(readPrintedJson(printed)).toEqual({
    name: "standard",
    stopwords: ['é{">>\n', "их", ""],
    more: { n: [1.5, null, {}] },
  });
  for (const text of ["english", "{[oops", `{${"[".repeat(100_000)}${"]".repeat(100_000)}}`]) {
    expect(readPrintedJson(text)).toBe(text);
  }
});

test("an index with a bad analyzer is refused by name, and leaves nothing behind", async () => {
  const { couch, fti } = await startNode();
  await expect(couch.open(PATH, "klingon")).rejects.toThrow(/bad_request.*klingon/);
  expect([await fti.daemon.backend.list(), (await statusOf(fti)).shards]).toEqual([[], []]);
});
