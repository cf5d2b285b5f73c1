import { afterAll, describe, expect, test } from "vitest";
import { createSandbox } from "../../src/sandbox/sandbox.ts";
import { adding, apiOf, fulltext, gist, pageOf, run } from "./support.ts";

const sandbox = createSandbox();
afterAll(() => sandbox.close());

async function updateOf(fn, doc = {}) {
  return (await run(sandbox, fn, [doc])).updates[0];
}
const fieldsOf = async (body, more) => (await updateOf(adding(body, more))).rows[0].fields;

describe("options", () => {
  const text = { kind: "text", name: "default", value: "v" };
  test.each([
    ["undefined", [text]],
    ["{field: '__proto__', store: 'YES'}", [{ ...text, name: "__proto__", store: true }]],
    ["{store: true, boost: '2.5'}", [{ ...text, store: true, boost: 2.5 }]],
    ["{store: false, boost: 1, field: undefined}", [text]],
    ["{type: 'string'}", [text]],
    ["{index: 'Not_Analyzed'}", [{ ...text, kind: "keyword" }]],
    ["{index: 'not_analyzed_no_norms', type: 'text'}", [{ ...text, kind: "keyword", noNorms: true }]],
    ["{index: 'analyzed_no_norms'}", [{ ...text, noNorms: true }]],
    ["{index: 'no', store: 'yes'}", [{ ...text, kind: "stored" }]],
    ["{index: 'no'}", []],
    ["{termvector: 'yes'}", [{ ...text, termVector: "terms" }]],
    ["{termvector: 'with_positions_offsets'}", [{ ...text, termVector: "positions_offsets" }]],
  ])("%s", async (options, fields) => {
    expect(await fieldsOf(`d.add('v', ${options})`)).toEqual(fields);
  });

  test.each(["{type: 'bool'}", "{store: 'maybe'}", "{index: 'constructor'}", "{boost: -1}", "{boost: 'x'}"])(
    "%s fails the document",
    async (options) => {
      expect(gist(await updateOf(adding(`d.add('v', ${options})`)))).toBe("bad_option");
    },
  );

  test("dialect 2 makes only an explicit string one term, and index still wins", async () => {
    const body = "d.add('a'); d.add('b', {type: 'string'}); d.add('c', {type: 'string', index: 'analyzed'})";
    expect((await fieldsOf(body, { stringTypeVersion: 2 })).map((field) => field.kind)).toEqual([
      "text",
      "keyword",
      "text",
    ]);
  });

  test("defaults apply until an option overrides them", async () => {
    const defaults = { field: "name", store: "yes", index: "not_analyzed" };
    expect(await fieldsOf("d.add('a'); d.add('b', {index: 'analyzed', store: 'no'})", { defaults })).toEqual([
      { kind: "keyword", name: "name", value: "a", store: true },
      { kind: "text", name: "name", value: "b" },
    ]);
  });

  test.each([[{ type: "bool" }], ["yes"], [[1]]])("the defaults %j are refused", async (defaults) => {
    await expect(sandbox.compile(adding("", { defaults }))).rejects.toMatchObject({ error: "bad_definition" });
  });

  test("an options object may be changed and used again", async () => {
    const fields = await fieldsOf("var o = {field: 'a'}; d.add(1, o); o.field = 'b'; d.add(2, o)");
    expect(fields.map((field) => field.name)).toEqual(["a", "b"]);
  });
});

describe("values", () => {
  const BAD = "bad_value";
  const LEFT_OUT = "partly_indexed";
  test.each([
    ["text", "[35, 2.5, false, '', null, ['x'], 10n]", ["35", "2.5", "false", "", "x", "10"]],
    ["text", "[{toString: function() { return 'own' }}, new String('s'), '\\ud800']", ["own", "s", "\ufffd"]],
    ["int", "[7.9, -7.9, '12', ' 3.5 ', 2147483647, -2147483648.5]", [7, -7, 12, 3, 2147483647, -2147483648]],
    ["integer", "2147483648", LEFT_OUT],
    ["int", "'many'", BAD],
    ["int", "''", BAD],
    ["int", "'0x10'", BAD],
    ["int", "true", BAD],
    ["long", "['9223372036854775807', '-9007199254740993.7']", ["9223372036854775807", "-9007199254740993"]],
    ["long", "[7.9, '12', '1e3', 2n ** 60n, 1e18]", [7, 12, 1000, "1152921504606846976", "1000000000000000000"]],
    ["long", "'9223372036854775808'", LEFT_OUT],
    ["float", "['0.1', 16777217]", [0.1, 16777216]],
    ["float", "1e39", LEFT_OUT],
    ["double", "[7.9, '-1e-3']", [7.9, -0.001]],
    ["double", "NaN", LEFT_OUT],
    ["double", "{}", BAD],
    ["date", "[new Date(5), 6, '2020-3-4', '2020-03-05T10:00:00+0200']", [5, 6, 1583280000000, 1583395200000]],
    ["date", "new Date('never')", LEFT_OUT],
    ["date", "'yesterday'", BAD],
    ["geo", "{lat: 91, lon: 0}", BAD],
    ["geo", "{lat: 1}", BAD],
    ["geo", "{lat: null, lon: null}", BAD],
    ["geo", "[1, 2, 3, 4]", BAD],
    ["geo", "'1,2'", BAD],
  ])("%s: %s", async (type, value, expected) => {
    expect(gist(await updateOf(adding(`d.add(${value}, {type: '${type}'})`)))).toEqual(expected);
  });

  test.each([
    ["int", "parseInt(doc.missing)"],
    ["int", "'99999999999'"],
    ["int", "new Date(1e12)"],
    ["long", "2n ** 64n"],
    ["long", "-1e300"],
    ["float", "1 / 0"],
    ["double", "String(NaN)"],
    ["date", "new Date(doc.missing)"],
    ["date", "9e15"],
    ["geo", "{lat: parseFloat(doc.missing), lon: 1}"],
  ])("the %s %s costs that value only, and that document only is listed", async (type, value) => {
    const fn = adding(`d.add('before'); if (doc.odd) d.add([${value}], {field: 'n', type: '${type}'}); d.add('after')`);
    const { updates } = await run(sandbox, fn, [{ odd: true }, {}]);
    for (const { rows } of updates) expect(rows[0].fields.map((field) => field.value)).toEqual(["before", "after"]);
    expect(updates.map((update) => update.failures)).toEqual([
      [{ error: "partly_indexed", reason: expect.stringContaining(`${type} field "n" cannot hold`) }],
      undefined,
    ]);
  });

  test.each([
    ["fulltext", "var d = new Document(); d.add('kept', {boost: NaN}); return d"],
    ["nouveau", "index('double', 'n', NaN); index('text', 't', 'kept')"],
    ["nouveau", "index('stored', 'n', 1 / 0); index('text', 't', 'kept')"],
    ["clouseau", "index('n', NaN); index('t', 'kept')"],
  ])("so it is in %s: %s", async (dialect, body) => {
    const { rows, failures } = await updateOf({ apiModule: apiOf(dialect), source: `function(doc) { ${body} }` });
    expect(rows[0].fields).toEqual([{ kind: "text", name: expect.any(String), value: "kept" }]);
    expect(failures).toMatchObject([{ error: "partly_indexed" }]);
  });

  test("a point has many forms, and a list holds several", async () => {
    const forms = "[{lat: 1, lon: 2}, {lat: '1', lng: 2}, [2, 1], {type: 'Point', coordinates: [2, 1, 30]}]";
    const update = await updateOf(adding(`d.add([2, 1], {type: 'geo'}); d.add(${forms}, {type: 'geo'})`));
    expect(gist(update)).toEqual(Array.from({ length: 5 }, () => ({ lat: 1, lon: 2 })));
  });

  test("a failure names the field and the value", async () => {
    const { failures } = await updateOf(adding("d.add('many', {field: 'age', type: 'int'})"));
    expect(failures[0].reason).toMatch(/"age".*"many"/);
  });

  test.each([
    ["d.add('é'.repeat(16384), {index: 'not_analyzed'})"],
    ["d.add(1, {field: 'f'.repeat(1025)})"],
    ["for (var i = 0; i <= 10000; i++) d.add(i, {field: 'f' + i})"],
    ["d = new Array(100001).fill(d)"],
    ["d.add(new Array(2001).fill(1)); d = new Array(1000).fill(d)"],
  ])("%s is past a limit", async (body) => {
    expect(gist(await updateOf(adding(body)))).toBe("limit_exceeded");
  });

  test("a document of 8 MB is within the limits", async () => {
    const words = Array.from({ length: 800_000 }, (_, i) => `w${i}x`);
    const update = await updateOf(adding("doc.words.forEach(function(w) { d.add(w) })"), { words });
    expect(update.rows[0].fields.length).toBe(words.length);
  });
});

describe("results", () => {
  test.each([
    ["null", []],
    ["false", []],
    ["[]", []],
    ["new Document()", [0]],
    ["Document('a')", [1]],
    ["[new Document(['a', 'b'], {}), null, new Document()]", [2, 0]],
  ])("returning %s", async (result, sizes) => {
    const update = await updateOf(fulltext(`function(doc) { return ${result}; }`));
    expect(update.failures).toBeUndefined();
    expect(update.rows.map((row) => row.fields.length)).toEqual(sizes);
  });

  test("returning something else is a failure", async () => {
    expect(gist(await updateOf(fulltext("function(doc) { return doc; }")))).toBe("bad_result");
  });

  test("a throw costs one document, and says where", async () => {
    const result = await run(sandbox, adding("\nd.add(doc.v.name)"), [{ v: { name: "a" } }, {}, { v: { name: "c" } }]);
    expect(result.updates.map(gist)).toEqual([["a"], "function_threw", ["c"]]);
    expect(result.updates[1].failures[0].reason).toMatch(/^TypeError.*line 2/);
    expect(result.failures).toBe(1);
  });

  test("a misuse of add() can be caught", async () => {
    const body = "try { d.add() } catch (e) { d.add('none') } try { d.add(1, 'x') } catch (e) { d.add('options') }";
    expect(gist(await updateOf(adding(body)))).toEqual(["none", "options"]);
  });

  test("documents that ask for attachments come apart, with their stubs", async () => {
    const fn = adding("for (var name in doc._attachments) d.attachment('file', name)", { defaults: { boost: 2 } });
    const stub = { content_type: "text/plain", length: 3, stub: true };
    const { updates, withAttachments } = await run(sandbox, fn, [{}, { _attachments: { "a.txt": stub } }]);
    expect(updates.map((update) => update.id)).toEqual(["d0"]);
    const attachments = [{ attachment: "a.txt", into: { kind: "text", name: "file", boost: 2 } }];
    expect(withAttachments).toEqual([
      { update: { id: "d1", rev: "1-a", rows: [{ fields: [], attachments }] }, stubs: new Map([["a.txt", stub]]) },
    ]);
  });

  test("deletions, missing documents and repeated ids", async () => {
    const results = [
      { id: "a", doc: { _rev: "1-a", v: "old" } },
      { id: "_design/b", deleted: true, doc: { _rev: "2-b", _deleted: true } },
      { id: "c", doc: null },
      { doc: { v: "new", _rev: "2-a" }, id: "a" },
    ];
    const result = await sandbox.run(adding("d.add(doc.v)"), Buffer.from(JSON.stringify({ results })), { index: "i" });
    expect(JSON.parse(Buffer.from(result.updates).toString())).toEqual([
      { id: "a", rev: "2-a", rows: [{ fields: [{ kind: "text", name: "default", value: "new" }] }] },
      { id: "_design/b", deleted: true },
      { id: "c", deleted: true },
    ]);
    expect(result).toMatchObject({ changes: 4, sawDesignDocument: true });
    expect(result.updates.buffer.byteLength).toBe(result.updates.length);
  });

  test("an empty page, and a page of many parts", async () => {
    expect(await run(sandbox, adding(""), [])).toMatchObject({ updates: [], changes: 0, sawDesignDocument: false });
    const docs = Array.from({ length: 3000 }, (_, n) => ({ n, size: n % 700 === 0 ? 1_500_000 : 1 }));
    const { updates } = await run(sandbox, adding("d.add(doc.n); d.add('x'.repeat(doc.size))"), docs);
    const sizes = updates.map((update) => [update.id, gist(update)[0], gist(update)[1].length]);
    expect(sizes).toEqual(docs.map(({ n, size }) => [`d${n}`, `${n}`, size]));
  });

  test("a page that is cut short is refused", async () => {
    const cut = pageOf([{}, {}]).subarray(0, 100);
    await expect(sandbox.run(adding(""), cut, { index: "i" })).rejects.toMatchObject({ error: "couchdb_error" });
  });
});

test("the 2009 API", async () => {
  const body = "d.field('a', 'x'); d.field('b', 'y', 'yes', 'not_analyzed'); d.field('c', null)";
  expect(await fieldsOf(body)).toEqual([
    { kind: "text", name: "a", value: "x" },
    { kind: "keyword", name: "b", value: "y", store: true },
  ]);
});

describe("Nouveau's index()", () => {
  const nouveau = (body) => fulltext(`function(doc) { ${body} }`, { apiModule: apiOf("nouveau") });

  test("has four types", async () => {
    const body = `index('text', 't', 'a', {store: true}); index('string', 's', 'b', {facet: true});
      index('double', 'd', sum([1, 0.5])); index('stored', 'n', 2); index('stored', 'j', toJSON(isArray([])));`;
    const { updates, warnings } = await run(sandbox, nouveau(body), [{}]);
    expect(updates[0].rows[0].fields).toEqual([
      { kind: "text", name: "t", value: "a", store: true },
      { kind: "keyword", name: "s", value: "b", noNorms: true },
      { kind: "double", name: "d", value: 1.5 },
      { kind: "stored", name: "n", value: 2 },
      { kind: "stored", name: "j", value: "true" },
    ]);
    expect(warnings).toEqual([]);
  });

  test.each(["'text', 't', 1", "'double', 'd', '1'", "'stored', 's', null", "'text', '_t', 'a'", "'int', 'i', 1"])(
    "throws for %s",
    async (args) => {
      expect(gist(await updateOf(nouveau(`index('text', 'ok', 'a'); index(${args})`)))).toBe("function_threw");
    },
  );

  test("gives no row for a design document, or where nothing is indexed", async () => {
    const fn = nouveau("if (doc.v) index('text', 'v', doc.v)");
    const { updates } = await run(sandbox, fn, [{ _id: "_design/d", v: "a" }, {}, { v: "a" }]);
    expect(updates.map((update) => update.rows.length)).toEqual([0, 0, 1]);
  });

  test("cannot change the document", async () => {
    const fn = nouveau("doc.a.b = 'new'; index('text', 'v', doc.a.b)");
    expect(gist(await updateOf(fn, { a: { b: "old" } }))).toEqual(["old"]);
  });
});

describe("the log", () => {
  function logging() {
    const lines = [];
    const levels = ["trace", "debug", "info", "warn", "error"];
    const log = Object.fromEntries(levels.map((level) => [level, (context) => lines.push({ level, ...context })]));
    return { lines, logged: createSandbox({ log }) };
  }

  test("names the index and document, and is rate-limited", async () => {
    const { lines, logged } = logging();
    const fn = adding("for (var i = 0; i < 1000; i++) log.error({n: i})");
    for (let page = 0; page < 3; page++) await run(logged, fn, [{}, {}], { index: "shop" });
    await logged.close();
    expect(lines[0]).toEqual({ level: "error", index: "shop", id: "d0", text: '{"n":0}' });
    expect(lines.filter((line) => line.text)).toHaveLength(100);
  });

  test("has each warning once per index, and nothing of a trial", async () => {
    const { lines, logged } = logging();
    const fn = adding("d.add('a', {analyzer: 'x', type: 'string'}); d.add({}); if (doc.say) log.info('hello')");
    const trial = await run(logged, fn, [{ say: true }], { trial: true });
    expect(trial.logged).toEqual([{ level: "info", id: "d0", message: "hello" }]);
    expect(trial.warnings.map(({ kind }) => kind)).toEqual(["unknown_option", "ambiguous_string", "object_as_text"]);
    for (const index of ["a", "a", "b"]) await run(logged, fn, [{}, {}], { index });
    await logged.close();
    expect(lines.map((line) => line.index).join("")).toBe("aaabbb");
  });
});
