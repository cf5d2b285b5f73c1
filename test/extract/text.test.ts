import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { mp3 } from "./files.ts";
import { read } from "./read.ts";

const SENTENCE = "Œufs à “l’école”: 5 €";
const latin1 = (text) => Buffer.from(text, "latin1");
const utf16 = (text) => Buffer.from(text, "utf16le");
const windows1252 = (text) => latin1(text.replace(/[Œ“’”€]/g, (c) => "\x8c\x93\x92\x94\x80"["Œ“’”€".indexOf(c)]));

const ENCODINGS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-8 with accents apart": (text) => Buffer.from(text.normalize("NFD")),
  "UTF-16LE with a mark": (text) => utf16(`\ufeff${text}`),
  "UTF-16BE with a mark": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16LE": utf16,
  "UTF-16BE": (text) => utf16(text).swap16(),
  "UTF-32": (text) => Buffer.from(Uint32Array.from(`\ufeff${text}`, (c: string) => c.codePointAt(0)).buffer),
  "windows-1252": windows1252,
  gzip: (text) => gzipSync(text),
};

describe.each(Object.entries(ENCODINGS))("%s", (_name, encode) => {
  test.each([
    ["text/plain", SENTENCE],
    ["text/html", `<html><meta charset="utf-8"><p>${SENTENCE}</html>`],
    ["application/xml", `<?xml version="1.0" encoding="ISO-8859-1"?><a>${SENTENCE}</a>`],
  ])("gives the same words for %s, however it is labelled", async (type, source) => {
    const labels = [type, `${type}; charset=utf-8`, `${type};charset="ISO-8859-1"`, `${type}; charset=utf-16`];
    for (const contentType of [...labels, "application/octet-stream", "application/pdf", undefined]) {
      expect(await read(encode(source), { contentType }), contentType).toMatchObject({
        words: SENTENCE,
        error: undefined,
      });
    }
  });
});

test.each([
  ["text/plain; charset=windows-1251", "\xf6\xe0\xef\xeb\xff", "цапля"],
  ["text/plain; charset=cp1250", "\xe8\xe1p", "čáp"],
  ["text/plain; charset=Shift_JIS", "\x93\x8c\x8b\x9e", "東京"],
  ["text/plain; charset=utf-16le", "\x71\x67\xac\x4e", "東京"],
  ["text/plain; charset=nonsense", "caf\xe9", "café"],
  ["text/html; charset=iso-8859-1", "<meta charset=koi8-r><p>\xc3\xc1\xd0\xcc\xd1", "цапля"],
  ["text/xml", "<?xml version='1.0' encoding='iso-8859-2'?><a>\xe8\xe1p</a>", "čáp"],
  ["text/plain", "caf\xc3\xa9 cr\xc3\xa8me Zo\xeb", "café crème Zoë"],
  ["text/plain", "\x1b[1;32mgreen\x1b[0m", "green"],
  ["text/plain", "padded log\0\0\0\0\0\0\0\0", "padded log"],
])("decodes %s: %j", async (contentType, bytes, words) => {
  expect(await read(latin1(bytes), { contentType })).toMatchObject({ words, error: undefined });
});

test("text that only mentions markup stays text", async () => {
  for (const text of ["a < b and <c> d", "<nick> hello there", "PDF files start with %PDF-1.4 as a rule"]) {
    expect((await read(text)).words).toBe(text);
  }
});

test("binary files are left to Tika, even if labelled as text", async () => {
  for (const file of [mp3("x"), Buffer.alloc(100), Buffer.from(Array.from({ length: 256 }, (_, i) => i))]) {
    expect((await read(file, { contentType: "text/plain" })).error).toBe("attachment_needs_tika");
  }
});

test("HTML gives what a reader sees, and its metadata", async () => {
  const page = `<!-- saved --><!DOCTYPE html><html lang="en"><title>River\n Birds</title><script src="a.js"/>
    <meta name="DC.Creator" content="Pat"><meta name="keywords" content="waders"><style>p { color: red }</style>
    <script>var hidden = "<p>no</p>"</script><p><b>H</b>er&shy;on<br>stork &amp; ibis<td>a<td>b<svg><title>tip</title></svg>`;
  expect(await read(page, { contentType: "text/plain" })).toEqual({
    words: "River Birds Heron stork & ibis a b tip",
    metadata: {
      format: ["text/html"],
      language: ["en"],
      title: ["River Birds"],
      creator: ["Pat"],
      subject: ["waders"],
    },
  });
});

test("XML gives each element's text, and its Dublin Core values", async () => {
  const xml = `<!DOCTYPE a [<!ENTITY b "plo&v;er"><!ENTITY v 'v'>]><a><dc:title>T&#233;</dc:title><b>&b;</b><b><![CDATA[<tern>]]></b>
    <dc:subject><li>one</li><li>two</li></dc:subject></a>`;
  expect(await read(xml, { contentType: "text/xml" })).toEqual({
    words: "Té plover <tern> one two",
    metadata: { format: ["application/xml"], title: ["Té"], subject: ["one", "two"] },
  });
});

test("no entity, DTD or link is fetched", async () => {
  let requests = 0;
  const server = createServer((_request, response) => response.end(`fetched ${requests++}`));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  const entities = `<!ENTITY web SYSTEM "${url}"><!ENTITY file SYSTEM "${import.meta.url}">`;
  expect(
    (await read(`<?xml version="1.0"?><!DOCTYPE a SYSTEM "${url}" [${entities}]><a>x &web; &file;</a>`)).words,
  ).toBe("x &web; &file;");
  expect((await read(`<html><iframe src="${url}"></iframe><img src="${url}">x`)).words).toBe("x");
  server.close();
  expect(requests).toBe(0);
});

test("entities and gzip that expand without bound are refused", async () => {
  const levels = Array.from({ length: 7 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(30)}">`).join("");
  const laughs = `<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e0 "lol">${levels}]><a>&e7;</a>`;
  const loop = `<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>`;
  for (const file of [laughs, loop, gzipSync(Buffer.alloc(100_000, "a"))]) {
    expect(await read(file, { maxBytes: 99_999 })).toMatchObject({ words: "", error: "attachment_too_large" });
  }
});

test("text past the limit is cut, and reported", async () => {
  expect(await read("heron stork", { maxTextLength: 5 })).toMatchObject({
    words: "heron",
    error: "attachment_truncated",
  });
  expect(await read("heron stork", { maxTextLength: 11 })).toMatchObject({ words: "heron stork", error: undefined });
});

/** The inverse of a TextDecoder, for charsets of one or two bytes a character. */
function encode(text, charset) {
  const decoder = new TextDecoder(charset);
  const codes = new Map();
  const isWide = !/^(?:windows|koi8|iso|ibm)/.test(charset);
  for (let code = isWide ? 0xfefe : 0xff; code >= 0; code = code === 0x8140 ? 0x7f : code - 1) {
    const bytes = code > 0xff ? [code >> 8, code & 0xff] : [code];
    codes.set(decoder.decode(Uint8Array.from(bytes)), bytes);
  }
  return Buffer.from([...text].flatMap((character) => codes.get(character)));
}

describe("a charset that is not declared", () => {
  const SENTENCES = [
    ["灰色の鷺は川のそばで魚を待っています。", "shift_jis", "euc-jp"],
    ["我们今天在河边看到了一只大鸟。", "gbk"],
    ["我們今天在河邊看到了一隻大鳥。", "big5"],
    ["오늘 강가에서 큰 새를 보았습니다.", "euc-kr"],
    ["Серая цапля стоит на берегу реки.", "windows-1251", "koi8-r", "ibm866"],
    ["Ο ερωδιός στέκεται στην όχθη του ποταμού.", "windows-1253", "iso-8859-7"],
    ["Šedá volavka stojí u řeky a čeká, až připluje nějaká větší ryba.", "windows-1250", "iso-8859-2"],
    ["Szara czapla stoi nad rzeką i łowi małe ryby.", "windows-1250", "iso-8859-2"],
    ["Gri balıkçıl ırmağın kıyısında balık bekliyor.", "windows-1254"],
    ["האנפה האפורה עומדת על שפת הנהר", "windows-1255"],
    ["يقف مالك الحزين على ضفة النهر", "windows-1256"],
    ["นกกระสายืนอยู่ริมแม่น้ำ"],
    ["बगुला नदी के किनारे खड़ा है"],
  ];

  test.each(SENTENCES)("is found for %s", async (text, ...charsets) => {
    for (const file of [...charsets.map((charset) => encode(text, charset)), utf16(text), utf16(text).swap16()]) {
      expect(await read(file, { contentType: "text/plain" })).toMatchObject({
        words: text.normalize(),
        error: undefined,
      });
    }
  });

  test("is found far into a page, as is a declaration", async () => {
    const page = (rest) => Buffer.concat([Buffer.from(`<html><script>${"let a;\n".repeat(9000)}</script>`), rest]);
    expect((await read(page(encode("<p>Серая цапля на реке", "koi8-r")))).words).toBe("Серая цапля на реке");
    expect((await read(page(latin1("<meta charset=windows-1250><p>\xe8\xe1p")))).words).toBe("čáp");
  });

  test.each([
    "é",
    "Größe",
    "Grüße, Jürgen",
    "Søren García",
    "Zoë, José, Søren, François, Åsa",
    "«\xa0créée\xa0» à l’été",
    "Die »Tiefe« ist 5 m³ bei 20 °C ± ½",
    "¿Qué año? ¡Sí!",
    "ações e informações",
    "Þórður á því",
    "hääyöaie",
    "£5, © Heron® § 3",
    "ÉTÉ À PARIS",
  ])("stays Western for %s", async (text) => {
    expect((await read(windows1252(text))).words).toBe(text.replaceAll("\xa0", " "));
  });
});

test("Markdown that starts with a tag stays Markdown", async () => {
  const source = '<p align="center">logo</p>\n\n# Birds\n\nUse `<script>` and `_id_` for _grey_ herons_nests.';
  for (const contentType of ["text/markdown; charset=utf-8", "text/x-markdown", "text/plain"]) {
    expect((await read(source, { contentType })).words).toMatch(
      /Birds Use `<script>` and `_id_` for grey herons_nests.$/,
    );
  }
});

test.each(["\x01", "\0", "\x02\x03\x04\x05", "\0\0\0\0\0\0\0\0\x1f"])(
  "HTML with the stray bytes %j is read",
  async (bytes) => {
    for (const contentType of ["text/html", undefined]) {
      for (const page of [`<p>héron ${bytes} stork`, `${bytes}<html><p>héron stork`]) {
        expect(await read(page, { contentType })).toMatchObject({ words: "héron stork", error: undefined });
      }
    }
  },
);
