import { afterAll, expect, test } from "vitest";
import { createSandbox } from "../../src/sandbox/sandbox.ts";
import { adding, apiOf, fulltext, gist, run } from "./support.ts";

const sandbox = createSandbox();
afterAll(() => sandbox.close());

const doc = { list: ["a", "b"], map: { colour: "red" }, pairs: [["k", "v"]] };
const valuesOf = async (fn) => gist((await run(sandbox, fn, [doc])).updates[0]);

test.each([
  ["for each (var x in doc.list) d.add(x)", "a b"],
  ["for each (x in doc.map) d.add(x)", "red"],
  ["for/* a */each // b\n(let x in(doc.list))d.add(x)", "a b"],
  ["for each (var x in doc.missing) d.add(x); d.add('after')", "after"],
  ["for each (var [k, v] in doc.pairs) d.add(k + v)", "kv"],
  ["for each (var x in 0, doc.list) /a/.test(x) && d.add(x)", "a"],
  ["out: for each (var x in doc.list) for each (var y in doc.list) { d.add(x + y); continue out }", "aa ba"],
  ["for (var [k, v] in doc.map) d.add([k, v])", "colour red"],
  ["for ([k, v] in doc.list) d.add([k, v])", "0 a 1 b"],
  ["for (/* ; */ const [, v] in doc.map) d.add(v)", "red"],
  ["for (var [k, v] of doc.pairs) d.add([k, v])", "k v"],
  ["for (let [k, v] in Iterator(doc.map)) d.add([k, v])", "colour red"],
  ["Array.forEach(Array.slice(doc.list, 1), function(x) { d.add(String.toUpperCase(x)) })", "B"],
  ["d.add(new Date(86400000)); d.add(new Date(NaN))", "Fri Jan 02 00:00:00 UTC 1970 Invalid Date"],
  ["for (var k in doc.map) d.add(k)", "colour"],
  ["d.add('for each (x in o)'); /* for each (x in o) */ var each = 1", "for each (x in o)"],
  ["d.add(doc.list.map(function(x) x + x))", "aa bb"],
  ["for each (var f in [function() 'c']) d.add(f())", "c"],
  ["implicit = 010; with (doc.map) d.add(colour + implicit)", "red8"],
  ["d.add([doc.list instanceof Array, doc.constructor === Object, d instanceof Document])", "true true true"],
  ["for (const x of doc.map?.none ?? doc.list) d.add(`${x}s`)", "as bs"],
])("%s", async (body, expected) => {
  expect((await valuesOf(adding(body))).join(" ")).toBe(expected);
});

test.each([
  "// one\n/* two */ function(doc) { return new Document('a') } \n",
  "function index(doc) { return new Document('a') }; // end",
  "function /* c */ (doc) { return new Document('a') };;",
  "(function(doc) { return new Document('a') });",
  "doc => new Document('a');",
  `"function(doc) { return new Document('a') }"`,
  "var A = 'a'; function make() { return new Document(A) }\nfunction(doc) { return make() }",
  "function(doc) { return make() }\nfunction make() { return new Document('a') }",
  "function index(doc) { return make() } function make() { return new Document('a') }",
  "function walk(doc) { return doc.list ? walk({}) : new Document('a') };",
  "(function() { var a = 'a'; return function(doc) { return new Document(a) } })();",
  "function idx(doc) { return new Document('a') } function unused(x) { return null }",
  "function unused(x) { return null } function idx(doc) { return new Document('a') }",
  "function idx(doc) { return make() } function make() { return new Document('a') } function unused() { log.info(1) }",
  "function index(doc) { return new Document(find()) } function find() { var index = 'a'; return index }",
  "var idx = function(doc) { return new Document('a') }; function unused(x) { return null }",
  "function(doc) { return new Document('a') }\nfunction(x) { return null }",
  "function(doc) { return new Document('a') }\nfunction old(doc) { return new Document('b') }",
  "function idx(doc) { return new Document(A) } function setUp() { A = 'a' } setUp();",
  "function idx(doc) { return new Document('a') } function old(doc) { return new Document('b') } idx",
  "function unused() {} (function() { return function(doc) { return new Document('a') } })()",
])("the source %j", async (source) => {
  expect(await valuesOf(fulltext(source))).toEqual(["a"]);
});

test.each([
  ["nouveau", "index('text', 't', 'a')"],
  ["clouseau", "index('t', 'a')"],
])("an unused helper is not taken for the function in %s either", async (dialect, call) => {
  const source = `function idx(doc) { ${call} } function unused(list) { var index = 0; return list[index] }`;
  expect(await valuesOf({ apiModule: apiOf(dialect), source })).toEqual(["a"]);
});

test.each([
  ["function(doc) { return (", /SyntaxError.*line 1, column 25, at the end/],
  ["function(doc) {\n  var = 1 }", /SyntaxError.*line 2, column 7/],
  ["function(doc) { for each (var i = 0;;) {} }", /SyntaxError/],
  ["function(doc) { return " + "(".repeat(100_000), /SyntaxError/],
  ["", /no function/],
  ["function a(doc) { return new Document() } function b(doc) { return Document() }", /several functions.*: a, b$/],
  ["function(doc) { return new Document() }\nfunction(doc) { return Document() }", /one at line 1, one at line 2$/],
  ["42", /not a function/],
  ["missing(); function(doc) {}", /ReferenceError: missing/],
])("source %# is refused", async (source, reason) => {
  const refusal = { error: "bad_definition", message: expect.stringMatching(reason) };
  await expect(sandbox.compile(fulltext(source))).rejects.toMatchObject(refusal);
  await expect(run(sandbox, fulltext(source), [{}])).rejects.toMatchObject(refusal);
});

test.each(["var x = <a>b</a>", "d.add(x.@id)", "d.add(x..name)"])("E4X is named: %s", async (body) => {
  await expect(sandbox.compile(adding(body))).rejects.toMatchObject({
    details: { hint: expect.stringMatching(/E4X/) },
  });
});

test.each([
  ["d.add(doc.java.x, {field: 'org.name'})", []],
  ["var org = doc.org; d.add(org.name); net = doc; d.add(net.x); doc.list.map(function(com) { com.x })", []],
  ["for each (var x in doc) for (var [k, v] in x);", ["rewritten", "rewritten"]],
  ["for (var [k, v] in Iterator(doc)); Iterator(doc).next()", ["rewritten", "rhino_only"]],
  ["new java.text.SimpleDateFormat('y')", ["java"]],
  ["importPackage(Packages.a.b)", ["java", "java"]],
  ["new XML(doc.x); doc.toSource()", ["rhino_only", "rhino_only"]],
])("notes on %s", async (body, kinds) => {
  expect((await sandbox.compile(adding(body))).map((note) => note.kind)).toEqual(kinds);
});
