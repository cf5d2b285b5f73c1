import { describe, expect, test } from "vitest";
import { withoutDrawings } from "../../src/extract/readers/pdf/drawings.ts";
import { cidFont, pdf, pdfStream, pdfText } from "./files.ts";
import { read, readAll } from "./read.ts";

const textOf = async (...args: Parameters<typeof pdf>) =>
  (await read(pdf(...args))).words.replace(/ ?River Birds$/, "");
const lines = (...texts) => texts.map((text, i) => pdfText(text, 72, 700 - 14 * i)).join("");
const hex = (text) => Buffer.from(text, "utf16le").swap16().toString("hex");

/** Draws `glyphs` from left to right, half an em each, in a font whose map gives each one's characters. */
function drawn(glyphs: string[], content = (codes: string[]) => `BT /F 12 Tf 72 700 Td <${codes.join("")}> Tj ET`) {
  const codes = glyphs.map((_, i) => (i + 1).toString(16).padStart(4, "0"));
  const pairs = glyphs.map((glyph, i) => `<${codes[i]}> <${hex(glyph)}>`).join("\n");
  const map = `begincmap 1 begincodespacerange <0000> <ffff> endcodespacerange ${glyphs.length} beginbfchar\n${pairs}\nendbfchar endcmap`;
  return textOf(content(codes), {
    font: cidFont("Identity-H", "Identity", "/ToUnicode 4 0 R"),
    more: [pdfStream(map)],
  });
}

describe("a hyphen at the end of a line", () => {
  test("gives both readings, each with the words around it", async () => {
    const text = await textOf(lines("we paid the reim-", "bursement to a well-", "known firm"));
    expect(text).toContain("the reimbursement to a");
    expect(text).toContain("a well-known firm");
  });

  test.each([
    [["a deci-", "sion is a decision"], "a decision is a decision"],
    [["a well-", "known and well-known firm"], "a well-known and well-known firm"],
    [["in Baden-", "Baden, 1990-", "1995 -", "or so"], "in Baden- Baden, 1990- 1995 - or so"],
  ])("gives one where the page tells: %j", async (page, text) => {
    expect(await textOf(lines(...page))).toBe(text);
  });

  test("joins a word across pages, and a soft one always", async () => {
    expect(await textOf([lines("the reim-"), lines("bursement")])).toContain("the reimbursement");
    const twoLines = (codes) =>
      `BT /F 12 Tf 72 700 Td <${codes.slice(0, 4).join("")}> Tj 0 -14 Td <${codes.slice(4).join("")}> Tj ET`;
    expect(await drawn([..."her\u00adon"], twoLines)).toBe("heron");
  });
});

describe("spaced letters", () => {
  const spread = (word, gap) => [...word].map((letter) => `(${letter})`).join(` ${-gap} `);

  test.each([0.1, 0.15, 0.3, 0.6, 1])("are words at %f em, with spaces or only with gaps", async (em) => {
    expect(await textOf(`BT /F 10 Tf ${10 * em} Tc 72 700 Td (WORK AT SEA 2024) Tj ET`)).toBe("WORK AT SEA 2024");
    const gap = 1000 * em;
    const positioned = `[${spread("WORK", gap)} ${-gap - 300} ${spread("EXPERIENCE", gap)}] TJ`;
    expect(await textOf(`BT /F 10 Tf 72 700 Td ${positioned} ET`)).toBe("WORK EXPERIENCE");
  });

  test.each([
    [`[(very) -400 ${spread("grey", 150)} -400 (heron)] TJ`, "very grey heron"],
    ["[(fue) -300 (y) -300 (a) -300 (la) -300 (casa)] TJ", "fue y a la casa"],
    [`[${spread("12345", 400)}] TJ`, "1 2 3 4 5"],
    [`[${spread("ABCD", 2000)}] TJ`, "A B C D"],
    ["(M Y   W O R K) Tj", "M Y W O R K MY WORK"],
    ["(a b c d) Tj", "a b c d"],
    ["(heron) Tj /F 6 Tf 4 Ts (12) Tj", "heron 12"],
    ["[(Z) (\\250) 444 (urich)] TJ", "Zürich"],
    ["[(b) 550 (b) (o) 550 (o) (ld)] TJ", "bold"],
  ])("%s is %s", async (shown, text) => {
    expect(await textOf(`BT /F 10 Tf 72 700 Td ${shown} ET`)).toBe(text);
  });
});

describe("right-to-left text", () => {
  const visual = (text) => [...text].reverse();

  test.each([
    ["مجلس الإدارة", visual("\ufee3\ufea0\ufee0\ufeb2 ا\ufef9دارة")],
    ["سلام", ["م", "لا", "س"]],
    [
      "عام 2024 لشركة Heron Ltd فقط",
      [...visual(" فقط"), ..."Heron Ltd", ...visual(" لشركة "), ..."2024", ...visual("عام ")],
    ],
    ["سال ۱۴۰۲ و 3.5", [..."3.5", ...visual(" و "), ..."۱۴۰۲", ...visual("سال ")]],
    ["the words שלום עולם mean hello", [..."the words ", ...visual("שלום עולם"), ..." mean hello"]],
    ["كتاب", visual("كتــاب")],
  ])("%s", async (text, glyphs) => {
    expect(await drawn(glyphs)).toBe(text);
  });

  test("may be drawn from the right", async () => {
    const fromTheRight = (codes) =>
      `BT /F 12 Tf 300 700 Td ${codes.map((code) => `<${code}> Tj -6 0 Td`).join(" ")} ET`;
    expect(await drawn([..."שלום עולם"], fromTheRight)).toBe("שלום עולם");
  });
});

test.each([0, 2000])("ActualText stands for its glyphs, after %i other operators", async (count) => {
  const filler = Array.from({ length: count }, (_, i) => `${(i * 7919) % 601} w`).join("\n");
  const content = ([vowel, letter, last]) => `${filler} /P <</MCID 0 >>BDC BT /F 12 Tf 72 700 Td
    /Span<</ActualText <FEFF${hex("दि")}> >> BDC <${vowel}${letter}> Tj EMC <${last}> Tj ET EMC`;
  expect(await drawn(["\0", "द", "न"], content)).toBe("दिन");
});

test.each([
  ["90ms-RKSJ-H", "Japan1", "938c8b9e", "東京"],
  ["90ms-RKSJ-V", "Japan1", "938c8b9e", "東京"],
  ["EUC-H", "Japan1", "c5ecb5fe", "東京"],
  ["UniJIS-UCS2-H", "Japan1", hex("東京"), "東京"],
  ["Identity-H", "Japan1", "034b034d", "あい"],
  ["GBK-EUC-H", "GB1", "b1b1bea9", "北京"],
  ["UniGB-UTF16-H", "GB1", hex("北京"), "北京"],
  ["UniCNS-UCS2-H", "CNS1", hex("臺灣"), "臺灣"],
  ["UniGB-UCS2-H", "CNS1", hex("臺灣"), "臺灣"],
  ["ETen-B5-H", "CNS1", "a578a55f", "台北"],
  ["KSCms-UHC-H", "Korea1", "bcadbfef", "서울"],
])("a font with the predefined map %s of %s is read", async (encoding, ordering, codes, text) => {
  expect(await textOf(`BT /F 12 Tf 72 700 Td <${codes}> Tj ET`, { font: cidFont(encoding, ordering) })).toBe(text);
});

test.each([
  ["has no text", pdf("q 612 0 0 792 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q")],
  ["has no text", pdf(["", pdfText("  ")])],
  ["has fonts", pdf("BT /F 12 Tf <0001000200030004> Tj ET", { font: cidFont("Identity-H", "Identity") })],
  ["has fonts", pdf("BT /F 12 Tf <0001> Tj ET", { font: cidFont("Unknown-H", "Japan1") })],
])("a PDF that %s is left to Tika, and keeps its title", async (reason, file) => {
  const { texts, failure } = await readAll(file);
  expect(failure).toEqual({ error: "attachment_needs_tika", reason: expect.stringContaining(reason) });
  expect(texts).toEqual(["River Birds"]);
});

test.each([
  ["a footer", pdfText("Page 7", 300, 30), ""],
  ["a header", "", pdfText("Expenses", 72, 770)],
  ["both", pdfText("7", 300, 30), pdfText("Expenses", 72, 770)],
])("a word that is hyphenated at a page's end is found past %s", async (_margin, footer, header) => {
  const { words } = await read(pdf([pdfText("the reim-") + footer, header + pdfText("bursement is due")]));
  expect(words.split(" ")).toContain("reimbursement");
});

test("scanned pages among others are listed, but not a blank page, a logo or a scan with its text", async () => {
  const picture = (matrix) => `q ${matrix} cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q `;
  const [scan, turned, logo] = ["612 0 0 792 0 0", "0 792 -612 0 612 0", "90 0 0 40 9 9"].map(picture);
  const cover = pdfText("River Birds");
  expect(await readAll(pdf([cover, scan, "", turned]))).toMatchObject({
    texts: ["River Birds"],
    failure: { error: "attachment_no_text", reason: expect.stringContaining("page 2 and 1 more") },
  });
  expect((await readAll(pdf([cover, "", logo, scan + pdfText("heron")]))).failure).toBeUndefined();
});

test("files that are attached to the document or pinned to a page are read", async () => {
  const file = (name, object) => `<</Type/Filespec/F(${name})/EF<</F ${object} 0 R>>>>`;
  const { texts } = await readAll(
    pdf(pdfText("River Birds"), {
      catalog: `/Names<</EmbeddedFiles<</Names[(a)${file("a.csv", 4)}]>>>>`,
      page: `/Annots[<</Subtype/FileAttachment/Rect[0 0 9 9]/FS${file("b.txt", 5)}>>]`,
      more: [pdfStream("1,2"), pdfStream("pinned")],
    }),
  );
  expect(texts).toEqual(["River Birds", "1 2", "pinned"]);
});

test("the title is added to the text unless that has its words", async () => {
  expect((await read(pdf(pdfText("The River Birds.")))).words).toBe("The River Birds.");
  expect((await read(pdf(pdfText("River Birdsong")))).words).toBe("River Birdsong River Birds");
});

test("a map gives its labels without its lines being read, and other streams stay as they are", async () => {
  const roads = Array.from({ length: 20_000 }, (_, i) => `${i % 601} ${i % 777} m 1.5 -2 l S\n`).join("");
  const content = `q\n${roads}1 0 0 1 5 5 cm ${pdfText("10 20 m wide")}${roads}Q`;
  expect(await textOf(content)).toBe("10 20 m wide");
  expect(String(withoutDrawings(Buffer.from(content))).replace(/\s+/g, " ")).toBe(
    `q 1 0 0 1 5 5 cm ${pdfText("10 20 m wide").trim()} Q`,
  );
  const prose = "the river is 20 m wide at the bridge\n".repeat(10_000);
  expect(String(withoutDrawings(Buffer.from(prose))) === prose).toBe(true);
});
