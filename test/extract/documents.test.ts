import { CFB } from "@e965/xlsx";
import { unzipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { Zip } from "../../src/extract/readers/zip.ts";
import { seeded } from "../support/random.ts";
import * as files from "./files.ts";
import { read } from "./read.ts";

const { compoundFile, docx, officePackage, openDocument, paragraph, pdf, pdfText, wordStreams, workbook, zip } = files;
const DESCRIBED = { title: ["River Birds"], creator: ["Zoë Example"] };

describe("Word", () => {
  test("docx gives every story once, without deletions or field codes", async () => {
    const box = `<w:txbxContent>${paragraph("box")}</w:txbxContent>`;
    const body = `${paragraph("her", "on")}<w:p><w:r><w:t>a</w:t><w:tab/><w:t>b</w:t><w:instrText>PAGE</w:instrText></w:r>
      <w:del><w:r><w:delText>gone</w:delText></w:r></w:del><mc:Choice>${box}</mc:Choice><mc:Fallback>${box}</mc:Fallback></w:p>`;
    const file = docx(body, {
      "word/Footer.xml": ["wordprocessingml.footer", paragraph("foot")],
      "word/header1.xml": ["wordprocessingml.header", paragraph("top")],
      "word/footnotes.xml": ["wordprocessingml.footnotes", paragraph("note")],
      "word/comments.xml": [
        "wordprocessingml.comments",
        `<w:comment w:author="Pat">${paragraph("remark")}</w:comment>`,
      ],
      "word/chunk.html": ["text/html", "<html><title>Other</title>imported"],
      "word/embeddings/a.bin": ["x/y", compoundFile({ CONTENTS: pdf(pdfText("River Birds inside")) })],
      "word/embeddings/b.bin": ["x/y", files.encryptedDocx()],
      "docProps/core.xml": files.CORE_PROPERTIES,
    });
    expect(await read(file, { contentType: "text/plain" })).toEqual({
      words: "top heron a b box note Pat remark foot Other imported River Birds inside",
      error: "attachment_encrypted",
      metadata: {
        ...DESCRIBED,
        subject: ["waders"],
        date: ["2020-03-04T05:06:07Z"],
        format: ["application/vnd.openxmlformats-officedocument.wordprocessingml.document"],
      },
    });
  });

  test("doc joins its pieces, without deletions or field codes", async () => {
    const streams = wordStreams([
      { text: "caf\xe9 \x93op\x1ftional\x94\rcell\x07her", oneByte: true },
      { text: "gone", deleted: true },
      { text: "on \x13 IF \x13 PAGE \x141\x15" },
      { text: " \x14shown\x15 \x13EQ \\o\\ad(\\s\\up 10(とう),東)\x15\r" },
    ]);
    const { WordDocument, "1Table": table } = wordStreams([{ text: "inner" }]);
    const file = compoundFile({
      ...streams,
      "ObjectPool/_1/WordDocument": WordDocument,
      "ObjectPool/_1/1Table": table,
    });
    expect(await read(file)).toEqual({
      words: "café “optional” cell heron shown 東 inner",
      metadata: { format: ["application/msword"] },
    });
  });
});

describe("Excel", () => {
  const number = (v, z) => ({ t: "n", v, z });
  const rows = [
    ["héron", 123456789012, 0.1 + 0.2, true],
    [number(1599.5, "#,##0.00"), number(0.025, "0.0%"), number(43894, "yyyy-mm-dd"), number(7, '0 "nests"')],
  ];

  test.each(["xls", "xlsx"] as const)("%s gives cells as they are shown", async (type) => {
    expect(await read(workbook(type, rows))).toMatchObject({
      words: "Counts héron 123456789012 0.3 TRUE 1,599.50 2.5% 2020-03-04 7 nests River Birds",
      metadata: DESCRIBED,
      error: undefined,
    });
  });

  test("xlsx gives inline text, results, headers, comments and text boxes", async () => {
    const cells = `<c t="s"><v>0</v></c><c t="inlineStr"><is><t>a_x000A_b</t></is></c><c t="str"><f>X()</f><v>result</v></c><c/><c s="1"><v>1</v></c>`;
    const file = officePackage({
      "xl/workbook.xml": ["spreadsheetml.sheet.main", '<workbookPr date1904="1"/><sheet name="S"/>'],
      "xl/strings.xml": [
        "spreadsheetml.sharedStrings",
        "<si><r><t>her</t></r><r><t>on</t></r><rPh><t>x</t></rPh></si>",
      ],
      "xl/styles.xml": ["spreadsheetml.styles", '<cellXfs><xf/><xf numFmtId="15"/></cellXfs>'],
      "xl/s.xml": [
        "spreadsheetml.worksheet",
        `<row>${cells}</row><oddFooter>&amp;L&amp;"Arial,Bold"&amp;12left&amp;RR&amp;&amp;D</oddFooter>`,
      ],
      "xl/c.xml": ["spreadsheetml.comments", "<author>Pat</author><text><t>remark</t></text>"],
      "xl/d.xml": ["drawing", "<a:p><a:t>box</a:t></a:p>"],
    });
    expect((await read(file)).words).toBe("S heron a b result 2-Jan-04 left R&D Pat remark box");
  });

  test("xls gives headers and text boxes, and knows a password", async () => {
    const record = (type, data) =>
      Buffer.concat([Buffer.from(Uint16Array.of(type, data.length).buffer), Buffer.from(data, "latin1")]);
    const stream = Buffer.from(CFB.find(CFB.parse(workbook("xls", [["cell"]]), {}), "Workbook").content);
    const withRecords = (...records) =>
      compoundFile({ Workbook: Buffer.concat([stream.subarray(0, -4), ...records, stream.subarray(-4)]) });
    const box = [
      record(0x5d, `\x15\0\x12\0\x06\0\x01${"\0".repeat(19)}`),
      record(0x1b6, `${"\0".repeat(10)}\x03${"\0".repeat(7)}`),
      record(0x3c, "\0bo"),
      record(0x3c, "\x01x\0"),
      record(0x3c, "\0runs"),
    ];
    expect((await read(withRecords(record(0x14, "\x05\0\0&Ctop"), ...box))).words).toBe("Counts cell top box");
    expect((await read(withRecords(record(0x2f, "\0\0")))).error).toBe("attachment_encrypted");
  });
});

test("pptx gives slides in order, notes, and the master's own text", async () => {
  const shape = (text, placeholder = "") => `<p:sp>${placeholder}<a:p><a:r><a:t>${text}</a:t></a:r></a:p></p:sp>`;
  const master = shape("Click to edit", '<p:ph type="title"/>') + shape("logo") + shape("foot", '<p:ph type="ftr"/>');
  const file = officePackage({
    "ppt/presentation.xml": ["presentationml.presentation.main", "<p:presentation/>"],
    "ppt/slide10.xml": ["presentationml.slide", shape("ten")],
    "ppt/slide2.xml": ["presentationml.slide", shape("two", '<p:ph type="title"/>')],
    "ppt/notes.xml": ["presentationml.notesSlide", shape("note")],
    "ppt/comments.xml": ["presentationml.comments", "<p:cm><p:text>remark</p:text></p:cm>"],
    "ppt/master.xml": ["presentationml.slideMaster", master],
  });
  expect((await read(file)).words).toBe("two ten note remark logo foot");
});

describe("OpenDocument", () => {
  const body = `<text:tracked-changes><text:p>earlier</text:p></text:tracked-changes><text:h>her<text:span>on</text:span></text:h>
    <text:p>a<text:s/>b<text:note><text:note-citation>1</text:note-citation><text:p>note</text:p></text:note></text:p>`;
  const meta = `<office:meta><dc:title>River Birds</dc:title><meta:initial-creator>Zoë Example</meta:initial-creator>
    <dc:date>2020-03-04T05:06:07</dc:date></office:meta>`;
  const footer = "<style:footer><text:p>foot</text:p></style:footer>";

  test("gives notes and footers, zipped or flat", async () => {
    const flat = `<?xml version="1.0"?><office:document>${meta}${body}${footer}</office:document>`;
    for (const file of [openDocument("text", body, { "meta.xml": meta, "styles.xml": footer }), flat]) {
      expect(await read(file)).toMatchObject({
        words: "earlier heron a b note foot River Birds",
        metadata: { ...DESCRIBED, modified: ["2020-03-04T05:06:07"] },
      });
    }
  });

  test("gives a spreadsheet's names and cells", async () => {
    const sheet = '<table:table table:name="Counts"><text:p>1</text:p><text:p>2</text:p></table:table>';
    expect((await read(openDocument("spreadsheet", sheet))).words).toBe("Counts 1 2");
  });
});

test("PDF gives text, comments, forms and metadata", async () => {
  const content = pdfText("caf\\351") + pdfText("right", 400) + pdfText("below", 72, 600);
  const page = `/Rotate 90/Annots[<</Subtype/Text/Rect[0 0 9 9]/Contents(remark)>><</Subtype/Widget/FT/Tx/T(f)/V(filled)/Rect[0 0 9 9]>>]`;
  const { words, metadata } = await read(pdf(content, { page }), { contentType: "text/html" });
  expect(words.split(" ").sort()).toEqual(["Birds", "River", "below", "café", "filled", "remark", "right"]);
  expect(metadata).toEqual({ ...DESCRIBED, format: ["application/pdf"], date: ["2020-03-04T05:06:07Z"] });
});

test.each([
  ["attachment_encrypted", "PDF", files.encryptedPdf()],
  ["attachment_encrypted", "docx", files.encryptedDocx()],
  ["attachment_encrypted", "doc", compoundFile(wordStreams([{ text: "x" }], 0x100))],
  ["attachment_encrypted", "odt", openDocument("text", "", { "META-INF/manifest.xml": "<manifest:encryption-data/>" })],
  ["attachment_corrupt", "PDF", "%PDF-1.4 cut off"],
  ["attachment_corrupt", "docx", docx(paragraph("x")).subarray(0, 300)],
  ["attachment_corrupt", "xls", workbook("xls", [["x"]]).subarray(0, 600)],
  ["attachment_needs_tika", "jar", zip({ "META-INF/MANIFEST.MF": "x" })],
  ["attachment_needs_tika", "ppt", compoundFile({ "PowerPoint Document": Buffer.alloc(9) })],
])("%s: %s", async (error, _format, file) => {
  expect(await read(file)).toMatchObject({ words: "", error });
});

describe("zip", () => {
  const padded = docx(paragraph("first") + " ".repeat(17 * 2 ** 20) + paragraph("lást"));

  test("a large part is streamed, unless it is out of all proportion", async () => {
    expect(await read(padded)).toMatchObject({ words: "first lást", error: undefined });
    expect(await read(padded, { maxBytes: 2 ** 20 })).toMatchObject({ words: "", error: "attachment_too_large" });
  });

  test.each([100, 16 * 2 ** 20 + 1])("a part that claims %i bytes is not unpacked beyond them", async (size) => {
    const forged = Buffer.from(padded);
    forged.writeUInt32LE(size, forged.lastIndexOf("PK\x01\x02") + 24);
    expect((await read(forged)).error).toBe("attachment_too_large");
  });

  test("gives the parts that fflate gives", () => {
    for (let seed = 0; seed < 50; seed++) {
      const random = seeded(seed);
      const content = () => Buffer.from(random.list(0, 3000, () => random.int(0, random.pick([3, 255]))));
      const archive = zip(Object.fromEntries(random.list(1, 6, (i) => [`é/${i}`, content()])));
      const ours = new Zip(archive, () => {});
      const parts = Object.fromEntries(ours.names.map((name) => [name, new Uint8Array(ours.bytes(name))]));
      expect(parts, `seed ${seed}`).toEqual(unzipSync(archive));
    }
  });
});
