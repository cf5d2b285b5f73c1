import { expect, test } from "vitest";
import { seeded } from "../support/random.ts";
import { read, wordsOf } from "./read.ts";

const { raw } = String;
const FONTS = raw`{\fonttbl{\f0\fnil Arial;}{\f1\fcharset204 Arial Cyr;}{\f2\fcharset128{\*\panose 02}Mincho;}\f3\fcharset238 CE;}`;
const rtf = (body, header = raw`\ansi\deff0`) => Buffer.from(raw`{\rtf1${header}${FONTS} ${body}}`, "latin1");

test.each([
  ["a word split by formatting", raw`he{\b r}\i on\i0  flies\par next\tab cell\cell end`, "heron flies next cell end"],
  ["escapes", raw`\{a\}\\ caf\'e9 \'80 hy\-phen a\~b c\_d \ldblquote q\rdblquote`, "{a}\\ café € hyphen a b c-d “q”"],
  ["a font's charset, and its end", raw`{\f1 \'f6\'e0}\'e9 \f3\'e8\plain\'e8`, "цаé čè"],
  ["two-byte characters whose second byte is plain", raw`\f2\'83]\'83\'8b\'83Q \'95\\`, "ゾルゲ 表"],
  ["\\u and its fallback", raw`\u252?ber \u269\'e8ap {\uc2\u26481\'93\'8c}x{\uc0\u233 t\u233 }`, "über čap 東xété"],
  ["\\u with no fallback before a brace or control", raw`{\u233}a\u233\u233\par b`, "éaéé b"],
  ["negative \\u and surrogates", raw`\u-10240?\u-8398? \u-223?`, "𐌲 Ａ"],
  ["the Unicode half of a pair", raw`{\upr{cafe}{\*\ud{caf\u233?}}}`, "café"],
  ["stories", raw`a{\header top}{\footer foot}b{\footnote note}c{\*\annotation remark}`, "a top foot b note c remark"],
  ["a text box, once", raw`{\shp{\*\shpinst{\sp{\sn n}{\sv 1}}{\shptxt box}}{\shprslt box}}`, "box"],
  ["a field's result", raw`{\field{\*\fldinst HYPERLINK "x"}{\fldrslt link}}`, "link"],
  [
    "no tables, pictures or deletions",
    raw`{\stylesheet{Normal;}}{\*\new x}{\pict 00ff\bin2 }}}{\deleted old}kept`,
    "kept",
  ],
  ["a stray asterisk", raw`{\b\*\cs7 kept}`, "kept"],
])("reads %s", async (_name, body, words) => {
  expect(await read(rtf(body))).toMatchObject({ words, error: undefined });
});

test.each([
  [raw`\ansi\ansicpg1253`, raw`\'e1\'e2`, "αβ"],
  [raw`\mac`, raw`caf\'8e`, "café"],
  [raw`\pca`, raw`\'81ber`, "über"],
  [raw`\ansi\deff1`, raw`\'ff`, "я"],
])("takes the document's charset from %s", async (header, body, words) => {
  expect((await read(rtf(body, header))).words).toBe(words);
});

test("reads the info group", async () => {
  const info = raw`{\info{\title Caf\'e9}{\author Zo\u235?}{\operator Other}{\creatim\yr2020\mo3\dy4\hr5\min6}{\nofpages1}}`;
  expect(await read(rtf(`${info}body`))).toEqual({
    words: "body Café",
    metadata: { format: ["application/rtf"], title: ["Café"], creator: ["Zoë"], date: ["2020-03-04T05:06:00Z"] },
  });
});

test("keeps the text of a file that is cut short", async () => {
  expect(await read(raw`{\rtf1 heron {\b sto`)).toMatchObject({ words: "heron sto", error: "attachment_corrupt" });
});

/** A letter, its font, and its bytes in that font. */
const LETTERS = [
  ["a", 0, "a"],
  ["7", 0, "7"],
  ["{", 0, "\\{"],
  [" ", 0, " "],
  ["é", 0, "\xe9"],
  ["œ", 0, raw`\'9c`],
  ["я", 1, raw`\'FF`],
  ["東", 2, "\\'93\r\n\\'8c"],
  ["ゾ", 2, raw`\'83]`],
  ["č", 3, raw`\'e8`],
] as const;

/** Writes random text in random ways, and says what it should read as. */
function generate(random, font = 0, fallback = 1, depth = 0) {
  let [source, text] = ["", ""];
  for (let i = random.int(0, 12); i > 0; i--) {
    const [letter, letterFont, bytes] = random.pick(LETTERS);
    const choice = random.int(0, depth < 4 ? 6 : 4);
    if (choice === 0) source += random.pick([raw`\b `, raw`\li-360 `, "\r\n", raw`{\pict\bin3 }{\}`]);
    else if (choice === 1) source += raw`\uc${(fallback = random.int(0, 3))} `;
    else if (choice === 2) {
      source += `\\u${letter.charCodeAt(0)} ${random.pick(["?", raw`\'3f`]).repeat(fallback)}`;
      text += letter;
    } else if (choice <= 4) {
      source += font === letterFont ? bytes : `\\f${(font = letterFont)} ${bytes}`;
      text += letter;
    } else {
      const inner = generate(random, font, fallback, depth + 1);
      source += choice === 5 ? `{${inner.source}}` : raw`{\*\unknown ${inner.source}}`;
      text += choice === 5 ? inner.text : "";
    }
  }
  return { source, text };
}

test("reads generated documents as they were meant", async () => {
  for (let seed = 0; seed < 1000; seed++) {
    const { source, text } = generate(seeded(seed));
    expect(await read(rtf(source)), `seed ${seed}`).toMatchObject({ words: wordsOf(text), error: undefined });
  }
});

test("damage never trips the reader itself", async () => {
  const { ReaderOutput } = await import("../../src/extract/output.ts");
  const { readRtf } = await import("../../src/extract/readers/rtf.ts");
  const splinters = [
    ..."{}\\'*-",
    raw`\u`,
    raw`\bin`,
    raw`\uc`,
    raw`\ansicpg`,
    raw`\ud`,
    raw`{\info{\creatim\yr`,
    "9".repeat(400),
  ];
  for (let seed = 0; seed < 2000; seed++) {
    const random = seeded(seed);
    let source = rtf(generate(random).source).toString("latin1");
    for (let i = random.int(1, 12); i > 0; i--) {
      const at = random.int(6, source.length);
      source = source.slice(0, at) + random.pick(splinters) + source.slice(at + random.int(0, 3));
    }
    const output = new ReaderOutput(10_000, () => {});
    try {
      await readRtf(Buffer.from(source, "latin1"), { output });
    } catch (thrown) {
      expect(thrown.message, `seed ${seed}`).toBe("is damaged: it is cut short");
    }
    expect(output.length, `seed ${seed}`).toBeLessThan(source.length);
  }
});
