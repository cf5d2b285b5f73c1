import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { compoundFile, docx, encryptedPdf, mp3, openDocument, paragraph, wordStreams, zip } from "./files.ts";
import { read, readAll } from "./read.ts";

const latin1 = (text) => Buffer.from(text, "latin1");
const PICTURE = latin1("\x89PNG\r\n\x1a\n\0\0\0\rIHDR");
const SLIDES = compoundFile({ "PowerPoint Document": Buffer.alloc(9) });
/** "серая цапля" */
const KOI8 = "\xd3\xc5\xd2\xc1\xd1 \xc3\xc1\xd0\xcc\xd1";

const HEADERS = "From: Pat <pat@example.com>\nTo: sam@example.com\nMIME-Version: 1.0\n";
const PEOPLE = "Pat <pat@example.com> sam@example.com";
const part = (headers, content) =>
  `${headers}\nContent-Transfer-Encoding: base64\n\n${Buffer.from(content).toString("base64")}\n`;
const multipart = (kind, ...parts) =>
  `Content-Type: multipart/${kind}; boundary=${kind}\n\n${parts.map((one) => `--${kind}\n${one}\n`).join("")}--${kind}--\n`;
const attachment = (name, content, type = "application/octet-stream") =>
  part(`Content-Type: ${type}\nContent-Disposition: attachment; filename="${name}"`, content);

describe("mail", () => {
  test.each([
    [
      "base64",
      `Subject: =?utf-8?B?${btoa("Nests")}?=\n${part("Content-Type: text/plain; charset=koi8-r", latin1(KOI8))}`,
      "Nests",
    ],
    [
      "quoted-printable",
      "Subject: =?iso-8859-1?Q?H=E9rons?=\nContent-Type: text/plain; charset=koi8-r\nContent-Transfer-Encoding: quoted-printable\n\n=D3=C5=D2=\n=C1=D1 =C3=C1=D0=CC=D1",
      "Hérons",
    ],
    ["eight bits throughout", `Subject: ${KOI8}\nContent-Type: text/plain; charset=koi8-r\n\n${KOI8}`, "серая цапля"],
    ["no charset", `Subject: Nests\n\n${KOI8}`, "Nests"],
  ])("of one part in %s", async (_encoding, rest, subject) => {
    for (const contentType of ["message/rfc822", "text/plain", undefined]) {
      expect(await read(latin1((HEADERS + rest).replaceAll("\n", "\r\n")), { contentType })).toEqual({
        words: `${subject} ${PEOPLE} серая цапля`,
        metadata: {
          format: ["message/rfc822"],
          title: [subject],
          subject: [subject],
          creator: ["Pat <pat@example.com>"],
        },
      });
    }
  });

  test("gives one of its alternatives, and each attachment, but no picture in the body or signature", async () => {
    const body = multipart("alternative", "\nthree nests", part("Content-Type: text/html", "<p>three <b>ne</b>sts"));
    const mail = multipart(
      "mixed",
      body,
      part("Content-Type: image/png\nContent-ID: <logo>", PICTURE),
      attachment("a.docx", docx(paragraph("heron"))),
      attachment("b.csv", "1,2"),
      `Content-Type: message/rfc822\n\n${HEADERS}Subject: Earlier\n\nstork`,
      attachment("smime.p7s", Buffer.alloc(9), "application/pkcs7-signature"),
    );
    const { texts, failure } = await readAll(HEADERS + mail);
    expect([texts, failure]).toEqual([
      [`${PEOPLE} three nests a.docx b.csv`, "heron", "1 2", `Earlier ${PEOPLE} stork`],
      undefined,
    ]);
  });

  test.each([
    ["UTF-8 labelled as ASCII", part("Content-Type: text/plain; charset=us-ascii", "Gebühren"), "Gebühren"],
    ["Latin-1 labelled as UTF-8", part("Content-Type: text/plain; charset=utf-8", latin1("Gebühren")), "Gebühren"],
    ["UTF-16", part("Content-Type: text/html; charset=unicode", Buffer.from("\ufeff<p>heron", "utf16le")), "heron"],
    ["flowed lines", "Content-Type: text/plain; format=flowed; delsp=yes\n\nher \non", "heron"],
    ["a header broken over two lines", `X-Note: one\ntwo\n${part("Content-Type: text/plain", "heron")}`, "heron"],
    [
      "an attachment's own charset",
      multipart("mixed", attachment("a.txt", latin1("\xe8aj"), "text/plain; charset=iso-8859-2")),
      "a.txt čaj",
    ],
    [
      "a table shown inline",
      multipart("mixed", "Content-Type: text/plain\nContent-Disposition: inline; filename=a.csv\n\n1,2"),
      "a.csv 1 2",
    ],
    [
      "a plain alternative that says more",
      multipart("alternative", "\nSee the list\nheron", "Content-Type: text/html\n\n<p>See the list"),
      "See the list heron",
    ],
    [
      "a part that leaves a script open",
      multipart("mixed", "Content-Type: text/html\n\none<script>", "Content-Type: text/html\n\ntwo"),
      "one two",
    ],
  ])("with %s gives its words", async (_kind, rest, words) => {
    expect(await read(HEADERS + rest)).toMatchObject({ words: `${PEOPLE} ${words}`, error: undefined });
  });

  test("is listed if its boundary is wrong, or it shows a PostScript file", async () => {
    expect(await read(`${HEADERS}Content-Type: multipart/mixed; boundary=x\n\n--y\n\nheron\n--y--\n`)).toMatchObject({
      words: expect.stringContaining("heron"),
      error: "attachment_corrupt",
    });
    const mail = HEADERS + multipart("mixed", part("Content-Type: application/postscript", "%!PS"));
    expect((await read(mail)).error).toBe("attachment_needs_tika");
  });

  test("a saved page gives its text, without its styles", async () => {
    const page = part("Content-Type: text/html", latin1(`<meta charset=koi8-r><title>Birds</title>${KOI8}`));
    const saved = `MIME-Version: 1.0\n${multipart("related", page, part("Content-Type: text/css", "p { color: red }"))}`;
    expect(await read(saved)).toEqual({
      words: "Birds серая цапля",
      metadata: { format: ["multipart/related"], title: ["Birds"] },
    });
  });

  test("a mailbox gives each message, and Apple's file its one", async () => {
    const message = (word) => `${HEADERS}${part("Content-Type: text/plain", word)}`;
    const mailbox = ["heron", "stork"].map((word) => `From pat Mon Jan  1 00:00:00 2024\n${message(word)}\n`).join("");
    expect((await readAll(mailbox)).texts).toEqual([`${PEOPLE} heron`, `${PEOPLE} stork`]);
    expect((await read(`${message("ibis").length}\n${message("ibis")}<plist/>`)).words).toBe(`${PEOPLE} ibis`);
  });

  test("a memo is only text", async () => {
    const memo = "To: all staff\nFrom: the warden\nSubject: nests\nRoom: 12\n\nKeep away.";
    expect((await read(memo)).words).toBe(memo.replace(/\s+/g, " "));
  });
});

describe("an archive", () => {
  test("gives its names, and each file by its own rules", async () => {
    const inner = zip({ "c.txt.gz": gzipSync("stork") });
    const file = zip({
      "Dir/": "",
      "Dir/A.csv": "1,2",
      "dir/a.csv": "3;4",
      "__MACOSX/._a": Buffer.alloc(9),
      empty: "",
      "b.zip": inner,
    });
    expect(await readAll(file)).toEqual({
      texts: ["Dir/A.csv dir/a.csv empty b.zip", "1 2", "3 4", "c.txt.gz", "stork"],
      metadata: { format: ["application/zip"] },
    });
  });

  test("whose offsets are wrong is read where it can be, and else listed", async () => {
    const file = zip({ a: "heron" });
    expect(await read(Buffer.concat([latin1("PK\x07\x08"), file]))).toMatchObject({
      words: "a heron",
      error: undefined,
    });
    for (const signature of ["PK\x01\x02", "PK\x03\x04"]) {
      const damaged = zip({ a: "heron", b: "stork" });
      damaged.write("XX", signature.endsWith("\x02") ? damaged.indexOf(signature) : damaged.lastIndexOf(signature));
      expect((await read(damaged)).error).toBe("attachment_corrupt");
    }
  });

  test("is held to the limits as a whole", async () => {
    const file = zip({ a: "heron ".repeat(10_000), b: zip({ c: "stork ".repeat(10_000) }) });
    expect((await read(file, { maxBytes: 100_000 })).error).toBe("attachment_too_large");
    expect((await read(file, { maxTextLength: 100_000 })).error).toBe("attachment_truncated");
    const nested = Array.from({ length: 7 }).reduce((inside) => zip({ a: inside }), "deep");
    expect((await readAll(nested)).failure.reason).toBe('holds "a/a/a/a/a/a/a", which is nested too deeply');
  });
});

describe("EPUB", () => {
  const book = (more = {}) =>
    zip({
      mimetype: "application/epub+zip",
      "META-INF/container.xml": '<container><rootfile full-path="book/content.opf"/></container>',
      "book/content.opf": `<package><metadata><dc:title>Birds</dc:title><dc:creator>Pat</dc:creator></metadata>
        <item id="b" href="../b.xhtml" media-type="application/xhtml+xml"/><item id="c" href="c.css" media-type="text/css"/>
        <item id="a" href="a%20%C3%A9.xhtml" media-type="application/xhtml+xml"/><itemref idref="a"/><itemref idref="b"/></package>`,
      "book/a é.xhtml": '<?xml version="1.0"?><html><title>Birds</title><p><i>h</i>eron</p></html>',
      "b.xhtml": "<html><p>stork</p></html>",
      "book/c.css": "p { color: red }",
      ...more,
    });
  const locking = (uri) => ({
    "META-INF/encryption.xml": `<encryption><enc:CipherReference URI="${uri}"/></encryption>`,
  });

  test("gives its chapters in order, though a font is scrambled", async () => {
    expect(await read(book(locking("font.otf")))).toEqual({
      words: "Birds heron stork",
      metadata: { format: ["application/epub+zip"], title: ["Birds"], creator: ["Pat"] },
    });
  });

  test("with DRM is listed", async () => {
    expect((await read(book(locking("b.xhtml")))).error).toBe("attachment_encrypted");
  });
});

describe("an embedded file", () => {
  const counted = (bytes) => Buffer.concat([Buffer.from(Uint32Array.of(bytes.length).buffer), Buffer.from(bytes)]);
  const packaged = (file) =>
    Buffer.concat([latin1("\x02\0a.bin\0C:\\a.bin\0\0\0\x03\0"), counted("tmp\0"), counted(file)]);
  const rtfObject = (className, data) =>
    Buffer.concat([latin1("\x01\x05\0\0\x02\0\0\0"), ...[`${className}\0`, "", "", data].map(counted)]).toString("hex");
  const chunk = '<Relationships><Relationship Type="http://x/aFChunk" Target="/any/name.dat"/></Relationships>';
  const CONTAINERS = {
    zip: (file) => zip({ outer: file }),
    mail: (file) => HEADERS + multipart("mixed", "\nouter", attachment("a", file)),
    docx: (file) => docx(paragraph("outer"), { "word/embeddings/a.bin": ["x/y", file] }),
    "docx, as its body": (file) =>
      docx(paragraph("outer"), { "word/_rels/document.xml.rels": ["x/y", chunk], "any/name.dat": ["x/y", file] }),
    doc: (file) =>
      compoundFile({ ...wordStreams([{ text: "outer" }]), "ObjectPool/_1/\x01Ole10Native": counted(packaged(file)) }),
    odt: (file) =>
      openDocument("text", "<text:p>outer</text:p>", { "Object 1": compoundFile({ Package: Buffer.from(file) }) }),
    RTF: (file) => String.raw`{\rtf1 outer{\object\objemb{\*\objdata ${rtfObject("Package", packaged(file))}}}}`,
  };

  test.each(Object.entries(CONTAINERS))("in %s is read or listed", async (_format, holding) => {
    for (const inner of [
      docx(paragraph("inner")),
      `MIME-Version: 1.0\n${multipart("related", part("Content-Type: text/html", "<p>inner"))}`,
    ]) {
      expect(await read(holding(inner))).toMatchObject({
        words: expect.stringMatching(/outer (a |a.bin )?inner$/),
        error: undefined,
      });
    }
    for (const [inner, error] of [
      [SLIDES, "attachment_needs_tika"],
      [encryptedPdf(), "attachment_encrypted"],
      ["%PDF-1.4 cut off", "attachment_corrupt"],
    ]) {
      const { texts, failure } = await readAll(holding(inner));
      expect([texts[0], failure]).toMatchObject([
        expect.stringMatching(/outer( a| a.bin)?$/),
        { error, reason: expect.stringMatching(/^holds /) },
      ]);
    }
  });

  test("that is a picture or a formula within a document is passed over", async () => {
    const formula = compoundFile({ "Equation Native": Buffer.alloc(9) });
    for (const inner of [PICTURE, formula])
      expect(await read(CONTAINERS.docx(inner))).toMatchObject({ words: "outer", error: undefined });
  });

  test("is named in the reason, and the others are counted", async () => {
    const { failure } = await readAll(zip({ "a.pdf": encryptedPdf(), "b.zip": zip({ "c.mp3": mp3("song") }) }));
    expect(failure.reason).toMatch(/^holds "b.zip\/c.mp3", which is in a format that is not built in.*and 1 more/);
  });
});

test("a name tells the format of a gzipped file, and of JSON lines", async () => {
  const file = zip({ "a.csv.gz": gzipSync("100231,4711"), "b.jsonl": '"Geb\\u00fchren"\n' });
  expect((await readAll(file)).texts).toEqual(["a.csv.gz b.jsonl", "100231 4711", "Gebühren"]);
});
