import { CFB } from "@e965/xlsx";
import { corrupt, ENCRYPTED, NOT_BUILT_IN, Unreadable } from "../failure.ts";
import { readDoc } from "./doc.ts";
import { isPictureOrFormula, packagedFile } from "./ole-object.ts";
import { describeSummary } from "./ole-summary.ts";
import type { EmbeddedFile, Reading } from "./reading.ts";

interface Container {
  FullPaths: string[];
  FileIndex: { content?: Buffer | number[] }[];
}

/** The streams of a compound file, by their paths below its root. */
type Streams = Map<string, Buffer>;

/** The folder of an object that is embedded in a Word or an Excel file. */
const OBJECT_FOLDER = /^(?:ObjectPool\/[^/]+|MBD[\dA-F]+)\//i;
/** Streams that tell how an object is shown. One that has no others is a link, or only a picture. */
const PRESENTATION = /^(?:[\x01-\x03](?!ole10native)|\x05)/i;

/** A compound file: Word or Excel before 2007, an embedded object, or a format that is left to Tika. */
export async function readOle(bytes: Buffer, reading: Reading): Promise<void> {
  const { output, embed } = reading;
  const streams = streamsOf(bytes);
  const root = new Map([...streams].map(([path, content]) => [path.toLowerCase(), content]));
  if (root.has("encryptedpackage") || root.has("\tdrmcontent")) throw new Unreadable(ENCRYPTED);
  const document = root.get("worddocument");
  const workbook = root.get("workbook") ?? root.get("book");
  if (!document && !workbook) {
    const file = wrappedFile(root);
    return file && embed(file);
  }

  output.describe("format", document ? "application/msword" : "application/vnd.ms-excel");
  const charset = describeSummary(root.get("\x05summaryinformation"), output);
  if (document) readDoc(document, root, charset, output);
  else if (workbook) await (await import("./xls.ts")).readXls(workbook, output);
  for (const [folder, inside] of Map.groupBy(streams, ([path]) => OBJECT_FOLDER.exec(path)?.[0])) {
    if (folder)
      await embed({ load: () => compoundFile(inside.map(([path, content]) => [path.slice(folder.length), content])) });
  }
}

/** The file inside an object that is no more than a wrapping for it. Undefined for an object that has no text. */
function wrappedFile(root: Streams): EmbeddedFile | undefined {
  const contents = root.get("contents");
  const file =
    root.get("package") ??
    root.get("package_stream") ??
    (contents?.toString("latin1", 0, 5) === "%PDF-" ? contents : undefined);
  if (file) return { isInline: true, load: () => file };
  const isControl = root.has("\x03ocxname");
  if (isControl || root.has("equation native") || isPictureOrFormula(root.get("\x01compobj")?.toString("latin1") ?? ""))
    return undefined;
  const native = root.get("\x01ole10native");
  if (native) return packagedFile(native.subarray(4));
  if ([...root.keys()].every((path) => PRESENTATION.test(path))) return undefined;
  throw new Unreadable(NOT_BUILT_IN);
}

function streamsOf(bytes: Buffer): Streams {
  let container: Container;
  try {
    container = CFB.parse(bytes, {});
  } catch {
    throw new Unreadable(corrupt("its directory cannot be read"));
  }
  const streams: Streams = new Map();
  for (const [i, path] of container.FullPaths.entries()) {
    const { content } = container.FileIndex[i];
    if (content)
      streams.set(path.slice(container.FullPaths[0].length), Buffer.isBuffer(content) ? content : Buffer.from(content));
  }
  if (streams.size === 0) throw new Unreadable(corrupt("its directory is empty"));
  return streams;
}

/** An embedded object as a file of its own, which Tika can be given too. */
function compoundFile(streams: [path: string, content: Buffer][]): Buffer {
  const container = CFB.utils.cfb_new();
  for (const [path, content] of streams) CFB.utils.cfb_add(container, `/${path}`, content, { unsafe: true });
  CFB.utils.cfb_gc(container);
  return Buffer.from(CFB.write(container, { type: "buffer" }));
}
