// What typed text finds, over HTTP. Each back end runs these.
import { expect, test } from "vitest";
import { seeded } from "../support/random.ts";

const TWO_FIELDS = { fields: { t: { weight: 3 }, b: {}, owner: { type: "exact" } } };
const design = (definition) => ({ _id: "_design/d", fulltext: { i: definition } });

export function declareInstantTests(servers) {
  /** `docs` is by id. A string stands for the field `t`. */
  async function indexOf(definition, docs) {
    const list = Object.entries(docs).map(([_id, doc]) => ({ _id, ...(typeof doc === "string" ? { t: doc } : doc) }));
    const database = await servers.couch.createDatabase([design(definition), ...list]);
    const get = async (params, names = database.name) => {
      const query = new URLSearchParams({ syntax: "instant", ...params });
      return (await fetch(`${servers.fti.url}/local/${names}/_design/d/i?${query}`)).json();
    };
    const ids = async (q, params = {}) => {
      const reply = await get({ q, ...params });
      return reply.rows?.map((row) => row.id).join(" ") ?? reply;
    };
    return { database, get, ids };
  }

  test("the order is slips, weight, the whole value, closeness and BM25", async () => {
    const { ids } = await indexOf(TWO_FIELDS, {
      z: "Walnut table",
      y: "Walnut table lamp",
      x: "A walnut table",
      w: "A walnut table for all the family",
      v: "A walnut side table",
      u: "A table that is not quite made of walnut",
      t: { t: "Walnut", b: "table" },
      s: { b: "Walnut table" },
      r: "Walnot table",
      q: "Walnot tabel",
      p: "Walnut chair",
    });
    expect(await ids("walnut table ")).toBe("z y x w v u t s r q");
    expect(await ids("walnut table ", { typos: false, fields: "b^9,t" })).toBe("s t z y x w v u");
  });

  test("no hit is lost halfway through a word, and a space ends it", async () => {
    const { ids } = await indexOf(TWO_FIELDS, {
      a: "The Amazing Spider-Man returns",
      b: "Part XK-4410",
      c: "U.S.A. maps",
    });
    for (const [id, text] of Object.entries({ a: "amazing spiderman returns", b: "xk4410 part", c: "usa maps" })) {
      for (let length = 1; length <= text.length; length++)
        expect(await ids(text.slice(0, length)), text.slice(0, length)).toContain(id);
    }
    expect(await ids("amaz ")).toBe("");
  });

  test("slips are forgiven, but not in digits, quotes, excluded words or exact fields", async () => {
    const docs = { a: { t: "Walnut 44100 XK-4410", owner: "marianne" }, b: "Walnot", c: "Thunderstorm", d: "Москва" };
    const { ids } = await indexOf(TWO_FIELDS, docs);
    for (const q of ["thundrestrom ", "hunderstorm", "tuhnd", "htunder"]) expect(await ids(q), q).toBe("c");
    expect(await ids("мсоква")).toBe("d");
    for (const q of ["44101", "xk4411", '"thunderstrom"', "marianne"]) expect(await ids(q), q).toBe("");
    expect(await ids("walnut -walnot")).toBe("a");
    expect(await ids("-walnut")).toBe("b c d");
  });

  test("of two values with a slip, the likelier slip comes first", async () => {
    const { ids } = await indexOf(TWO_FIELDS, { a: "Lacoox", b: "Lagoon", c: "Laocoon", d: "Laocoonesque" });
    expect(await ids("lacoon")).toBe("c d b a");
  });

  test("a sentence is searched in a dozen fields", async () => {
    const sentence = "every morning another walnut tumbles through those branches";
    const { ids } = await indexOf({ fields: "*" }, { a: { ...sentence.split(" "), 8: "x", 9: "y", 10: "z", 11: "w" } });
    expect(await ids(sentence)).toBe("a");
    expect(await ids(`${sentence} again`)).toBe("a");
  });

  test("as few words as possible are dropped, and never a phrase", async () => {
    const { ids } = await indexOf(TWO_FIELDS, { a: "red fox den", b: "red fox", c: "red hen", d: "owl" });
    expect(await ids("red fox den")).toBe("a");
    expect(await ids("red fox zz")).toBe("b a");
    expect(await ids("qq ww red ee rr fox tt yy den uu")).toBe("a");
    expect(await ids('"red hen" fox den')).toBe("c");
    expect(await ids('"hen red" fox')).toBe("");
    expect(await ids("qq ww ee rr tt yy")).toBe("");
  });

  test("rows outside the selector decide nothing, and a drilldown drops no word", async () => {
    const { ids } = await indexOf(TWO_FIELDS, {
      a: { t: "red fox", owner: "ann" },
      b: { t: "valnut", owner: "ann" },
      c: { t: "red fox den walnut", owner: "bob" },
    });
    const selector = '{"owner":"ann"}';
    expect(await ids("red fox den", { selector })).toBe("a");
    expect(await ids("walnut", { selector })).toBe("b");
    expect(await ids("red fox den", { drilldown: '{"owner":["ann"]}' })).toBe("");
  });

  test("a language and synonyms match below what was typed", async () => {
    const definition = {
      ...TWO_FIELDS,
      language: "english",
      synonyms: [
        ["NYC", "New York"],
        ["sofa", "couch"],
      ],
    };
    const docs = { a: "New York sofas", b: "NYC couch", c: "York is new", d: "Runs", e: { b: "Running" } };
    const { ids } = await indexOf(definition, docs);
    expect(await ids("nyc")).toBe("b a");
    expect(await ids("new york couch")).toMatch(/^(a b|b a)$/);
    expect(await ids("running ")).toBe("e d");
    expect(await ids('"running"')).toBe("e");
    expect(await ids("running", { syntax: "classic" })).toMatch(/^(d e|e d)$/);
  });

  test("another form of an English word stays found while its ending is typed", async () => {
    const docs = { a: "She runs", b: { b: "Running" }, c: "Hoping", d: "A man" };
    const { ids } = await indexOf({ ...TWO_FIELDS, language: "english" }, docs);
    for (const q of ["runn", "runni", "runnin", "running"]) expect(await ids(q), q).toBe("b a");
    expect(await ids("hopefu")).toBe("c");
    for (const q of ["runni ", "manag"]) expect(await ids(q, { typos: false }), q).toBe("");
  });

  test("a word and a single letter are found run together", async () => {
    const { ids } = await indexOf(TWO_FIELDS, { a: "Call AT&T", b: "Our R&D plans", c: "A USB-C cable" });
    for (const [q, id] of Object.entries({ att: "a", "rd ": "b", "usbc cab": "c" }))
      expect(await ids(q, { typos: false }), q).toBe(id);
  });

  test("three or more parts are found run together inside a longer value", async () => {
    const { get, ids } = await indexOf(TWO_FIELDS, {
      a: "See ISBN 978-0-306-40615-7 or 0-8044-2957-X",
      b: "Call +1 (555) 123-4567 today",
      c: "Old rock 'n' roll records",
      d: "Her mother-in-law read The Lord of the Rings",
      e: "Roll a rock, 555 times",
    });
    const typed = {
      a: ["9780306406157 ", "97803064", "080442957x", "978-0-306-40615-7", '"978 0 306"'],
      b: ["5551234567", "call 15551234567 today", "555-123-4567"],
      c: ["rocknroll ", "old rocknro"],
      d: ["motherinlaw", "lordoftherings"],
    };
    for (const [id, texts] of Object.entries(typed)) for (const q of texts) expect(await ids(q), q).toBe(id);
    expect(await ids("5551234568")).toBe("");
    const { rows } = await get({ q: "5551234567", highlights: 1 });
    expect(rows[0].highlights.t).toEqual(["Call +1 (<b>555) 123-4567</b> today"]);
  });

  test("ranges and patterns pass stems by", async () => {
    const docs = { a: "Running", b: "Zebras", c: "Ёлка", d: "Run" };
    const { ids } = await indexOf({ ...TWO_FIELDS, language: "english" }, docs);
    const found = {
      "t:[y TO *]": "b c",
      "[y TO я]": "b c",
      "t:[* TO s]": "a d",
      "t:/.*un/": "d",
      "/.run|zebras/": "b",
    };
    for (const [q, expected] of Object.entries(found))
      expect((await ids(q, { syntax: "classic" })).split(" ").sort().join(" "), q).toBe(expected);
  });

  test("a character is not marked alone where it is also found in the typed word", async () => {
    const { get } = await indexOf(TWO_FIELDS, { a: "京都の東、東京", b: "การกินอาหาร", c: "北の海" });
    const marked = async (q) => (await get({ q, highlights: 1 })).rows[0].highlights.t;
    expect(await marked("東京")).toEqual(["京都の東、<b>東京</b>"]);
    expect(await marked("อาหาร")).toEqual(["การกิน<b>อาหาร</b>"]);
    expect(await marked("北海")).toEqual(["<b>北</b>の<b>海</b>"]);
  });

  test("fields takes a star and a parent path", async () => {
    const docs = { a: "Heron", b: { cast: [{ name: "Heron" }] }, c: { castle: "Heron" } };
    const { ids } = await indexOf({ fields: { t: { weight: 3 }, "cast.name": { weight: 2 }, castle: {} } }, docs);
    const found = { "*": "a b c", cast: "b", "cast.*": "b", "t,cast^9": "b a", "castle^9,*": "c a b" };
    for (const [fields, expected] of Object.entries(found))
      expect(await ids("heron", { fields }), fields).toBe(expected);
  });

  test("another analyzer in the request brings no slips to a keyword field", async () => {
    const index = "function(doc) { var d = new Document(); d.add(doc.t, { field: 't' }); return d; }";
    const { ids } = await indexOf({ analyzer: "keyword", index }, { a: "marianne", b: "marianna" });
    const params = { analyzer: "standard", typos: true };
    expect(await ids("t:marianne", { ...params, syntax: "classic" })).toBe("a");
    expect(await ids("marianne", params)).toBe("");
  });

  test("a synonym counts in another form and half typed, below the words themselves", async () => {
    const synonyms = [
      ["tv", "television"],
      ["nyc", "new york city"],
    ];
    const docs = { a: "TV", b: { b: "Television" }, c: "NYC" };
    const { ids } = await indexOf({ ...TWO_FIELDS, language: "english", synonyms }, docs);
    for (const q of ["tele", "televisio"]) expect(await ids(q), q).toBe("b a");
    expect(await ids("televisions ")).toMatch(/^(a b|b a)$/);
    expect(await ids("tel")).toBe("b");
    for (const q of ["new york c", "new york cities "]) expect(await ids(q), q).toBe("c");
    for (const q of ["tele ", "new y", '"tele"']) expect(await ids(q), q).toBe("");
  });

  test("$exists does not take an object, or a value that does not fit, for a missing one", async () => {
    const docs = {
      a: { acl: { readers: ["ann"] }, owner: { name: "ann" }, due: "soon" },
      b: { owner: "bo", due: "2020-01-01" },
      c: "Open to all",
    };
    const fields = { ...TWO_FIELDS.fields, "acl.readers": { type: "exact" }, due: { type: "date" } };
    const [declared, wildcard] = [await indexOf({ fields }, docs), await indexOf({ fields: "*" }, docs)];
    const without = (field) => ({ selector: JSON.stringify({ [field]: { $exists: false } }) });
    for (const field of ["owner", "due"]) expect(await declared.ids("", without(field)), field).toBe("c");
    for (const { ids } of [declared, wildcard]) {
      expect(await ids("", without("acl"))).toMatchObject({ code: 400, hint: expect.stringContaining("acl.readers") });
      expect(await ids("", without("acl.readers"))).toBe("b c");
    }
  });

  test("suggestions heed a minus, and are spelt as people write, stored or not", async () => {
    const docs = { a: "Oak table", b: "Oak tabouret, red", c: "İstanbul co\u00adoperative", d: { b: "Café" } };
    const { database } = await indexOf({ fields: { t: {}, b: { store: false } } }, docs);
    const wanted = {
      "oak -red tab": ["oak -red table"],
      '-"oak table" tab': ['-"oak table" tabouret'],
      ist: ["istanbul"],
      coop: ["cooperative"],
      caf: ["café"],
    };
    for (const [q, texts] of Object.entries(wanted)) {
      const url = `${servers.fti.url}/local/${database.name}/_design/d/i/_suggest?${new URLSearchParams({ q })}`;
      expect(
        (await (await fetch(url)).json()).suggestions.map(({ text }) => text),
        q,
      ).toEqual(texts);
    }
  });

  test("a highlight stays within one value, and shows a short one whole", async () => {
    const title = `${"Very ".repeat(28)}long title`;
    const { get } = await indexOf(TWO_FIELDS, { a: { t: title, b: ["Al Pacino", "James Caan", "Al Lettieri"] } });
    const highlightsOf = async (q, highlights) => (await get({ q, highlights })).rows[0].highlights;
    expect((await highlightsOf("title", 1)).t).toEqual([title.replace("title", "<b>title</b>")]);
    expect((await highlightsOf("al lett", 1)).b).toEqual(["<b>Al</b> <b>Lettieri</b>"]);
    expect((await highlightsOf("al ", 3)).b).toEqual(["<b>Al</b> Pacino", "<b>Al</b> Lettieri"]);
  });

  test("a declared field that no row has yet has no counts, and a hint names only the user's fields", async () => {
    const { get } = await indexOf(TWO_FIELDS, { a: "Oak" });
    expect((await get({ q: "", counts: "owner,t" })).counts).toEqual({ owner: {}, t: { Oak: 1 } });
    expect(await get({ q: "", counts: "onwer" })).toMatchObject({ code: 400, hint: "These do: t" });
  });

  test("new weights and synonyms count at once, in the same index", async () => {
    const { database, get, ids } = await indexOf(TWO_FIELDS, { a: "oak", b: { b: "oak" } });
    const [before, info] = [await get({ q: "oak" }), `${servers.fti.url}/local/${database.name}/_design/d/i`];
    const { uuid } = await (await fetch(info)).json();
    await database.save(design({ fields: { ...TWO_FIELDS.fields, b: { weight: 5 } }, synonyms: [["oak", "quercus"]] }));
    expect(before.rows.map((row) => row.id)).toEqual(["a", "b"]);
    expect(await ids("quercus")).toBe("b a");
    expect((await get({ q: "oak" })).etag).not.toBe(before.etag);
    expect(await (await fetch(info)).json()).toMatchObject({ uuid, fields: ["b", "t"] });
  });

  test("classic and plain queries search every text field, and their typos no exact one", async () => {
    const docs = { a: { b: "walnut", owner: "maria" }, b: { t: "walnut", owner: "mario" }, c: { b: "walnot" } };
    const { ids, get } = await indexOf(TWO_FIELDS, docs);
    expect(await ids("walnut", { syntax: "classic" })).toMatch(/^(a b|b a)$/);
    expect(await ids("waln*", { syntax: "plain" })).toBe("b a c");
    expect(await ids("walnut", { syntax: "plain", typos: true })).toMatch(/^. . c$/);
    expect(await ids("+walnut +owner:maria", { syntax: "classic", typos: true })).toBe("a");
    expect(await get({ q: "x", fields: "owner" })).toMatchObject({ error: "bad_parameter" });
    expect(await get({ q: "x", fields: "t^0" })).toMatchObject({ error: "bad_parameter" });
  });

  test.each(["standard", "porter", "instant", 'perfield:{default:"porter",b:"simple"}'])(
    "an index with a function and %s",
    async (analyzer) => {
      const index =
        "function(doc) { if (!doc.t) return; var d = new Document(doc.t); d.add('x', {field: 'b'}); return d; }";
      const docs = { a: "Anger Management", b: "The Lord of the Rings", c: "Spider-Man", d: "Green sofa" };
      const { ids } = await indexOf({ analyzer, index, synonyms: [["sofa", "couch"]] }, docs);
      for (let length = 1; length <= 10; length++) expect(await ids("management".slice(0, length))).toContain("a");
      const wanted = {
        "lord of the": "b",
        "lord of the r": "b",
        "spider-m": "c",
        spiderman: "c",
        couch: "d",
        "angre ": "a",
      };
      for (const [q, id] of Object.entries(wanted)) expect(await ids(q), q).toBe(id);
    },
  );

  test("highlights mark what matched, as it was written", async () => {
    const docs = {
      a: "Zu\u0308rich & O’Dwyer",
      b: "The Star Wars story",
      c: "北京大学",
      d: "Lord of War",
      e: "lord, word",
    };
    const { get } = await indexOf(TWO_FIELDS, docs);
    const wanted = {
      "zurihc odw": "<b>Zu\u0308rich</b> &amp; <b>O’Dwyer</b>",
      starwars: "The <b>Star Wars</b> story",
      "story -moon": "The Star Wars <b>story</b>",
      大学: "北京<b>大学</b>",
      lordofwar: "<b>Lord of War</b>",
      "lord -war": "<b>lord</b>, word",
    };
    for (const [q, fragment] of Object.entries(wanted))
      expect((await get({ q, highlights: 1 })).rows[0].highlights, q).toEqual({ t: [fragment] });
  });

  test("the text of files gives highlights, and stays out of the row unless it is asked for", async () => {
    const file = (text) => ({ content_type: "text/plain", data: Buffer.from(text).toString("base64") });
    const _attachments = { "a.txt": file(""), "b.txt": file("A grey"), "c d.txt": file("heron stood") };
    const { get, ids } = await indexOf(
      { fields: { t: {}, _attachments: { store: true } } },
      { a: { t: "Birds", _attachments } },
    );
    const [row] = (await get({ q: "herron", highlights: 1 })).rows;
    expect(row.highlights).toEqual({ t: [], "_attachments.c d.txt": ["<b>heron</b> stood"] });
    expect(row.fields).toEqual({ t: "Birds" });
    const [asked] = (await get({ q: "heron", include_fields: "_attachments" })).rows;
    expect(asked.fields._attachments.toSorted()).toEqual(["A grey", "heron stood"]);
    expect(await ids('"grey heron"')).toBe("");
  });

  test("no text is an error, scores never rise, and pages of two databases make up the whole", async () => {
    const random = seeded(1);
    const words = "red read bread fox foxes the walnut walnot table 42 c++ 東京".split(" ");
    const text = () => random.list(1, 4, () => random.pick(words)).join(" ");
    const docsOf = (prefix) => Object.fromEntries(random.list(20, 20, (i) => [prefix + i, { t: text(), b: text() }]));
    const [one, other] = [await indexOf(TWO_FIELDS, docsOf("a")), await indexOf(TWO_FIELDS, docsOf("b"))];
    const names = `${one.database.name},${other.database.name}`;
    const noise = [..."\"-*\\:(~ 😀\u0301\0'", "zzz", "x".repeat(300), "walnut ".repeat(40)];
    for (let round = 0; round < 20; round++) {
      const q = text().slice(0, random.int(2, 20)) + random.list(0, 2, () => random.pick(noise)).join("");
      const sort = random.pick(["", "", "t"]);
      const { rows, total_rows } = await one.get({ q, sort, limit: 100 }, names);
      expect(rows?.length, q).toBe(total_rows ?? "an answer");
      const scores = rows.map((row) => row.score);
      if (!sort) expect(scores, q).toEqual(scores.toSorted((a, b) => b - a));
      const paged = [];
      for (let bookmark = "start"; bookmark !== undefined;) {
        const page = await one.get({ q, sort, limit: 12, bookmark }, names);
        paged.push(...page.rows);
        bookmark = page.bookmark;
      }
      expect(paged, q).toEqual(rows);
    }
  });
}
