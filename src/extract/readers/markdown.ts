import type { ReaderOutput } from "../output.ts";

/** A tokenizer takes an underscore for part of a word. */
const EMPHASIS = /(?<![\p{L}\p{N}_])(_{1,3})(?=[^\s_])(.{1,500}?)(?<=[^\s_])\1(?![\p{L}\p{N}_])/gu;
const CODE = /(```[^]*?(?:```|$)|`[^`\n]+`)/;

/** Read as it is written, tags too: Markdown may mention a `<script>` that would hide the rest of an HTML page. */
export function readMarkdown(source: string, output: ReaderOutput): void {
  output.describe("format", "text/markdown");
  for (const [i, part] of source.split(CODE).entries()) output.add(i % 2 === 0 ? part.replace(EMPHASIS, "$2") : part);
}
