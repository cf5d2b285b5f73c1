import type { DublinCoreName } from "../extraction.ts";

const words = (list: string): string[] => list.split(/\s+/);

/** The code page of each `\fcharset`. The rest, 1 and 2 among them, use the document's. */
export const FONT_CODE_PAGES = new Map([
  [0, 1252],
  [77, 10000],
  [78, 10001],
  [79, 10003],
  [80, 10008],
  [81, 10002],
  [89, 10007],
  [128, 932],
  [129, 949],
  [134, 936],
  [136, 950],
  [161, 1253],
  [162, 1254],
  [163, 1258],
  [177, 1255],
  [178, 1256],
  [186, 1257],
  [204, 1251],
  [222, 874],
  [238, 1250],
  [254, 437],
  [255, 850],
]);

export const DOCUMENT_CODE_PAGES = new Map([
  ["mac", 10000],
  ["pc", 437],
  ["pca", 850],
]);

/** Controls that stand for text. */
export const CHARACTERS = new Map([
  ...words("par line sect page column cell row nestcell nestrow").map((word) => [word, "\n"] as const),
  ...words("tab emspace enspace qmspace ~ chpgn chdate chtime").map((word) => [word, " "] as const),
  ["\n", "\n"],
  ["\r", "\n"],
  ["_", "-"],
  ["emdash", "—"],
  ["endash", "–"],
  ["bullet", "•"],
  ["lquote", "‘"],
  ["rquote", "’"],
  ["ldblquote", "“"],
  ["rdblquote", "”"],
  ["zwj", "\u200d"],
  ["zwnj", "\u200c"],
]);

/** Groups that hold no text, and need not be marked with `\*`. */
export const SKIPPED = new Set(
  words(`colortbl stylesheet listtable listoverridetable revtbl filetbl pict objclass fldinst nonshppict
    shprslt sp xe tc txe bkmkstart bkmkend pntxta pntxtb template operator company printim buptim NeXTGraphic`),
);

/** Groups whose text stands apart from the text around them. */
export const STORIES = new Set(
  words(`header headerl headerr headerf footer footerl footerr footerf footnote annotation atnauthor shptxt dptxbxtext
    listtext pntext`),
);

/** Groups marked with `\*` that hold text, or hold a story. */
export const CONTAINERS = new Set(words("shpinst shp shpgrp do ud fldrslt"));

export const INFO_FIELDS = new Map<string, DublinCoreName>([
  ["title", "title"],
  ["subject", "subject"],
  ["keywords", "subject"],
  ["author", "creator"],
  ["doccomm", "description"],
  ["category", "type"],
  ["creatim", "date"],
  ["revtim", "modified"],
]);

export const TIME_PARTS = words("yr mo dy hr min sec");
