import { codePageCharset, decode } from "../charset.ts";
import type { DublinCoreName } from "../extraction.ts";
import { corrupt, Unreadable } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";
import { objectInRtf } from "./ole-object.ts";
import type { Reading } from "./reading.ts";
import { HexData, type RtfVisitor, scanRtf } from "./rtf-tokens.ts";
import * as vocabulary from "./rtf-vocabulary.ts";

/** A value of the `\info` group, as text or as the parts of a time. */
interface InfoField {
  name: DublinCoreName;
  text: string;
  time: number[];
}

/** What a group inherits from the one around it. */
interface Group {
  /** Where text goes. A `pair` holds the same text twice, and only its Unicode half is read. */
  target: "body" | "fonts" | "info" | "pair" | "object" | "nowhere";
  /** The target that a `pair` gives back to its Unicode half. */
  outerTarget?: Group["target"];
  field?: InfoField;
  font?: number;
  /** How many characters follow each `\u`, for programs that know no Unicode. */
  fallbackLength: number;
  deleted: boolean;
  story?: object;
}

export async function readRtf(bytes: Buffer, { output, embed }: Reading): Promise<void> {
  output.describe("format", "application/rtf");
  const reader = new RtfReader(output);
  scanRtf(bytes, reader);
  reader.finish();
  for (const data of reader.objects) {
    const file = objectInRtf(data.bytes());
    if (file) await embed(file);
  }
  // Some programs lose count of their braces, and word processors do not mind.
  const end = bytes.toString("latin1", Math.max(0, bytes.length - 100));
  if (reader.depth > 0 && !/\}[\s\0]*$/.test(end)) throw new Unreadable(corrupt("it is cut short"));
}

class RtfReader implements RtfVisitor {
  readonly objects: HexData[] = [];
  readonly #output: ReaderOutput;
  readonly #outer: Group[] = [];
  readonly #fontCharsets = new Map<number | undefined, string>();
  #group: Group = { target: "body", fallbackLength: 1, deleted: false };
  #documentCharset = "windows-1252";
  #defaultFont: number | undefined;
  /** Bytes wait here until their charset may change, because one character can take several. */
  #pending: number[] = [];
  #fallbackLeft = 0;
  /** `\*` at the start of a group lets a reader pass over the group if it does not know the next word. */
  #position: "groupStart" | "afterAsterisk" | "inside" = "inside";

  constructor(output: ReaderOutput) {
    this.#output = output;
  }

  openGroup(): void {
    this.#flush();
    this.#fallbackLeft = 0;
    this.#position = "groupStart";
    this.#outer.push(this.#group);
    this.#group = { ...this.#group };
  }

  closeGroup(): boolean {
    this.#flush();
    this.#fallbackLeft = 0;
    this.#position = "inside";
    const { field, story } = this.#group;
    this.#group = this.#outer.pop()!;
    if (story !== this.#group.story) this.#output.separate();
    if (field && field !== this.#group.field) this.#output.describe(field.name, valueOf(field));
    return this.#outer.length > 0;
  }

  byte(value: number): void {
    if (this.#fallbackLeft > 0) this.#fallbackLeft--;
    else if (this.#group.target === "body" || this.#group.target === "info") this.#pending.push(value);
    else if (this.#group.target === "object") this.objects.at(-1)!.addDigit(value);
  }

  binary(bytes: Buffer): void {
    if (this.#group.target === "object") this.objects.at(-1)!.addBytes(bytes);
  }

  control(word: string, parameter: number | undefined): void {
    if (this.#group.target === "nowhere") return;
    // Some programs leave the fallback out, so a control that follows at once is taken at its word.
    this.#fallbackLeft = 0;
    this.#flush();
    const optional = this.#position === "afterAsterisk";
    this.#position = word === "*" && this.#position === "groupStart" ? "afterAsterisk" : "inside";
    if (this.#enter(word)) return;
    if (optional) this.#group.target = "nowhere";
    else if (word === "u") this.#unicode(parameter ?? 0);
    else if (vocabulary.CHARACTERS.has(word)) this.#write(vocabulary.CHARACTERS.get(word)!);
    else this.#set(word, parameter);
  }

  get depth(): number {
    return this.#outer.length;
  }

  finish(): void {
    this.#flush();
  }

  /** True if the word says what its group holds. */
  #enter(word: string): boolean {
    const group = this.#group;
    const infoName = group.target === "info" ? vocabulary.INFO_FIELDS.get(word) : undefined;
    if (infoName) group.field = { name: infoName, text: "", time: [] };
    else if (vocabulary.SKIPPED.has(word)) group.target = "nowhere";
    else if (word === "objdata") {
      group.target = "object";
      this.objects.push(new HexData());
    } else if (word === "fonttbl") group.target = "fonts";
    else if (word === "info") group.target = "info";
    else if (word === "upr") [group.outerTarget, group.target] = [group.target, "pair"];
    else if (word === "ud") group.target = group.outerTarget ?? group.target;
    else if (vocabulary.STORIES.has(word)) {
      group.story = {};
      this.#output.separate();
    } else return vocabulary.CONTAINERS.has(word);
    return true;
  }

  #set(word: string, parameter: number | undefined): void {
    const group = this.#group;
    switch (word) {
      case "f":
        group.font = parameter;
        break;
      case "deff":
        this.#defaultFont = parameter;
        break;
      case "plain":
        group.font = undefined;
        group.deleted = false;
        break;
      case "deleted":
        group.deleted = parameter !== 0;
        break;
      case "uc":
        group.fallbackLength = Math.max(0, parameter ?? 1);
        break;
      case "ansicpg":
        this.#documentCharset = codePageCharset(parameter ?? 0);
        break;
      case "fcharset":
        this.#setFontCodePage(vocabulary.FONT_CODE_PAGES.get(parameter ?? 1));
        break;
      case "cpg":
        this.#setFontCodePage(parameter);
        break;
      default:
        if (vocabulary.DOCUMENT_CODE_PAGES.has(word)) this.#set("ansicpg", vocabulary.DOCUMENT_CODE_PAGES.get(word));
        else if (group.field && vocabulary.TIME_PARTS.includes(word)) {
          group.field.time[vocabulary.TIME_PARTS.indexOf(word)] = parameter ?? 0;
        }
    }
  }

  #setFontCodePage(codePage: number | undefined): void {
    if (codePage && this.#group.target === "fonts") this.#fontCharsets.set(this.#group.font, codePageCharset(codePage));
  }

  /** The parameter is a signed 16-bit unit; some programs write a whole code point. */
  #unicode(parameter: number): void {
    const isCodePoint = parameter > 0xffff && parameter <= 0x10ffff;
    this.#write(isCodePoint ? String.fromCodePoint(parameter) : String.fromCharCode(parameter));
    this.#fallbackLeft = this.#group.fallbackLength;
  }

  #flush(): void {
    if (this.#pending.length === 0) return;
    const { target, font = this.#defaultFont } = this.#group;
    const charset = (target === "body" && this.#fontCharsets.get(font)) || this.#documentCharset;
    const bytes = Buffer.from(this.#pending);
    this.#pending = [];
    this.#write(decode(bytes, charset));
  }

  #write(text: string): void {
    const { target, field, deleted } = this.#group;
    if (target === "info" && field) field.text += text;
    else if (target === "body" && !deleted) this.#output.add(text);
  }
}

function valueOf({ text, time }: InfoField): string | Date {
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = time;
  return year ? new Date(Date.UTC(year, month - 1, day, hour, minute, second)) : text;
}
