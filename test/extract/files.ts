// Small files of each format, made from scratch.
import { deflateSync } from "node:zlib";
import { CFB, utils, write } from "@e965/xlsx";
import { zipSync } from "fflate";

const OFFICE = "application/vnd.openxmlformats-officedocument";
const SCHEMAS = "http://schemas.openxmlformats.org";
const DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/"';

export function zip(parts: Record<string, string | Uint8Array>): Buffer {
  const entries = Object.entries(parts).map(([name, content]) => [name, Buffer.from(content)]);
  return Buffer.from(zipSync(Object.fromEntries(entries)));
}

/** Each part is `[content type, content]`; the first is the main one. */
export function officePackage(parts: Record<string, [string, string | Uint8Array]>): Buffer {
  const overrides = Object.entries(parts).map(
    ([name, [type]]) =>
      `<Override PartName="/${name}" ContentType="${type.includes("/") ? type : `${OFFICE}.${type}+xml`}"/>`,
  );
  const rels = `<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>`;
  const main = `<Relationship Id="r1" Type="${SCHEMAS}/officeDocument/2006/relationships/officeDocument" Target="${Object.keys(parts)[0]}"/>`;
  return zip({
    "[Content_Types].xml": `<Types xmlns="${SCHEMAS}/package/2006/content-types">${rels}${overrides.join("")}</Types>`,
    "_rels/.rels": `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${main}</Relationships>`,
    ...Object.fromEntries(Object.entries(parts).map(([name, [, content]]) => [name, content])),
  });
}

export const CORE_PROPERTIES: [string, string] = [
  "application/vnd.openxmlformats-package.core-properties+xml",
  `<cp:coreProperties xmlns:cp="${SCHEMAS}/package/2006/metadata/core-properties" ${DC}><dc:title>River Birds</dc:title>
   <dc:creator>Zoë Example</dc:creator><cp:keywords>waders</cp:keywords><cp:lastModifiedBy>Other</cp:lastModifiedBy>
   <dcterms:created>2020-03-04T05:06:07Z</dcterms:created></cp:coreProperties>`,
];

export const paragraph = (...runs: string[]) =>
  `<w:p>${runs.map((run) => `<w:r><w:t>${run}</w:t></w:r>`).join("")}</w:p>`;

export function docx(body: string, parts: Parameters<typeof officePackage>[0] = {}): Buffer {
  const xml = `<w:document xmlns:w="${SCHEMAS}/wordprocessingml/2006/main"><w:body>${body}</w:body></w:document>`;
  return officePackage({ "word/document.xml": ["wordprocessingml.document.main", xml], ...parts });
}

export function openDocument(kind: string, body: string, parts: Record<string, string> = {}): Buffer {
  return zip({
    mimetype: `application/vnd.oasis.opendocument.${kind}`,
    "content.xml": `<office:document-content><office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
    ...parts,
  });
}

export function compoundFile(streams: Record<string, Uint8Array>): Buffer {
  const container = CFB.utils.cfb_new();
  for (const [name, content] of Object.entries(streams)) CFB.utils.cfb_add(container, `/${name}`, content);
  return Buffer.from(CFB.write(container, { type: "buffer" }));
}

export const encryptedDocx = () =>
  compoundFile({ EncryptionInfo: Buffer.alloc(200, 1), EncryptedPackage: Buffer.alloc(200, 2) });

/** The streams of a Word 97 file, with a piece for each entry. They are stored in reverse, as after a fast save. */
export function wordStreams(pieces: { text: string; oneByte?: boolean; deleted?: boolean }[], flags = 0) {
  const document = Buffer.alloc(4096);
  const table = Buffer.alloc(1024);
  const count = pieces.length;
  table.writeUInt8(2);
  table.writeUInt32LE(4 + 12 * count, 1);
  let characters = 0;
  pieces.forEach(({ text, oneByte, deleted }, i) => {
    const start = 3584 - 256 * i;
    const length = document.write(text, start, oneByte ? "latin1" : "utf16le");
    table.writeUInt32LE((characters += text.length), 9 + 4 * i);
    table.writeUInt32LE(oneByte ? 2 * start + 0x40000000 : start, 11 + 4 * count + 8 * i);
    if (!deleted) return;
    // Page 1 holds one run, whose properties are bold and deleted.
    document.writeUInt32LE(start, 512);
    document.writeUInt32LE(start + length, 516);
    document.set([50], 520);
    document.set([6, 0x35, 0x08, 1, 0x00, 0x08, 1], 612);
    document.set([1], 1023);
    table.writeUInt32LE(1, 1008);
    document.writeUInt32LE(1000, 0xfa);
    document.writeUInt32LE(12, 0xfe);
  });
  document.writeUInt16LE(0xa5ec, 0);
  document.writeUInt16LE(0xc1, 2);
  document.writeUInt16LE(0x200 | flags, 0x0a);
  document.writeUInt32LE(9 + 12 * count, 0x1a6);
  return { WordDocument: document, "1Table": table };
}

export function workbook(bookType: "xls" | "xlsx", rows: unknown[][]): Buffer {
  const book = utils.book_new(utils.aoa_to_sheet(rows), "Counts");
  book.Props = { Title: "River Birds", Author: "Zoë Example" };
  return write(book, { type: "buffer", bookType, bookSST: true });
}

export const pdfText = (text: string, x = 72, y = 700) => `BT /F 12 Tf ${x} ${y} Td (${text}) Tj ET\n`;

const HELVETICA = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>";

/** A font that is not embedded, whose glyphs are half an em wide. */
export function cidFont(encoding, ordering, entries = "") {
  const system = `/CIDSystemInfo<</Registry(Adobe)/Ordering(${ordering})/Supplement 2>>`;
  const descriptor = "/FontDescriptor<</Type/FontDescriptor/FontName/X/Flags 4>>";
  const descendant = `<</Type/Font/Subtype/CIDFontType0/BaseFont/X${system}${descriptor}/DW 500>>`;
  return `<</Type/Font/Subtype/Type0/BaseFont/X/Encoding/${encoding}/DescendantFonts[${descendant}]${entries}>>`;
}

export const pdfStream = (content: string | Buffer) => {
  const packed = deflateSync(content).toString("latin1");
  return `<</Length ${packed.length}/Filter/FlateDecode>>\nstream\n${packed}\nendstream`;
};

/** A page for each content. `catalog`, `page` and `trailer` are further entries; `more` are the objects from number 4 on. */
export function pdf(
  content: string | Buffer | (string | Buffer)[],
  { catalog = "", page = "", trailer = "", font = HELVETICA, more = [] as string[] } = {},
): Buffer {
  const contents = Array.isArray(content) ? content : [content];
  const pageAt = (i: number) => 4 + more.length + 2 * i;
  const objects = [
    `<</Type/Catalog/Pages 2 0 R${catalog}>>`,
    `<</Type/Pages/Kids[${contents.map((_, i) => `${pageAt(i)} 0 R`).join(" ")}]/Count ${contents.length}>>`,
    "<</Title(River Birds)/Author(Zo\\353 Example)/CreationDate(D:20200304070607+02'00')>>",
    ...more,
    ...contents.flatMap((one, i) => [
      `<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents ${pageAt(i) + 1} 0 R/Resources<</Font<</F${font}>>>>${page}>>`,
      pdfStream(one),
    ]),
  ];
  let file = "%PDF-1.4\n";
  let offsets = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, i) => {
    offsets += `${String(file.length).padStart(10, "0")} 00000 n \n`;
    file += `${i + 1} 0 obj\n${object}\nendobj\n`;
  });
  const end = `trailer\n<</Size ${objects.length + 1}/Root 1 0 R/Info 3 0 R${trailer}>>\nstartxref\n${file.length}\n%%EOF\n`;
  return Buffer.from(file + offsets + end, "latin1");
}

export function encryptedPdf(): Buffer {
  const key = `<${"ab".repeat(32)}>`;
  return pdf(pdfText("secret"), { trailer: `/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O${key}/U${key}>>` });
}

/** Its second page keeps a parser busy for many seconds. */
export const slowPdf = () => pdf([pdfText("first page"), Buffer.alloc(128 * 2 ** 20, "q Q ")]);

/** An MP3 file that is only a tag and some silent frames. No built-in reader knows the format. */
export function mp3(title: string): Buffer {
  const frame = Buffer.from(`TIT2\0\0\0${String.fromCharCode(title.length + 1)}\0\0\0${title}`, "latin1");
  const silence = Buffer.concat([Buffer.of(0xff, 0xfb, 0x90, 0), Buffer.alloc(413)]);
  return Buffer.concat([Buffer.from("ID3\x03\0\0\0\0\0"), Buffer.of(frame.length), frame, silence, silence]);
}
