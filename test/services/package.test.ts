// Installs the package as users do, outside the checkout, and then indexes and searches with it. It needs the registry.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { DATABASES } from "../../scripts/demo-data.ts";
import { examplesOf, read, ROOT } from "../docs/pages.ts";
import { cidFont, docx, paragraph, pdf, pdfText, workbook } from "../extract/files.ts";
import { run, userEnvironment } from "../packaging/shell.ts";
import { startCouch } from "../support/couch.ts";

const INSTALL = ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund"];
const INSTALL_MS = 600_000;

const attached = (bytes: Buffer) => ({ content_type: "application/octet-stream", data: bytes.toString("base64") });

/** Each search needs a data file or a dependency that is loaded only on first use. */
const DOCUMENTS = [
  {
    _id: "_design/all",
    fulltext: {
      text: {
        analyzer: 'perfield:{de:"german", el:"greek", it:"italian", folded:"folding"}',
        // `for each` is Rhino's, and has to be rewritten.
        index: `function (doc) {
          var row = new Document();
          for each (var field in ["de", "el", "it", "folded"]) row.add(doc[field], { field: field });
          for (var name in doc._attachments) row.attachment("file", name);
          return row;
        }`,
      },
    },
  },
  { _id: "german", de: "Die alten Häuser" },
  { _id: "greek", el: "άνθρωποι" },
  { _id: "italian", it: "i gatti" },
  { _id: "folded", folded: "Crème" },
  { _id: "pdf", _attachments: { "a.pdf": attached(pdf(pdfText("heron"))) } },
  {
    _id: "cjk",
    _attachments: {
      "a.pdf": attached(pdf("BT /F 12 Tf <938c8b9e> Tj ET", { font: cidFont("90ms-RKSJ-H", "Japan1") })),
    },
  },
  { _id: "docx", _attachments: { "a.docx": attached(docx(paragraph("otter"))) } },
  { _id: "xls", _attachments: { "a.xls": attached(workbook("xls", [["badger"]])) } },
];
const SEARCHES = {
  german: "de:Haus",
  greek: "el:άνθρωπος",
  italian: "it:gatto",
  folded: "folded:creme",
  pdf: "file:heron",
  cjk: "file:東京",
  docx: "file:otter",
  xls: "file:badger",
};

let folder: string, repository: string;

/** A repository of the files as they are now, committed or not. */
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "couch-fti-package-"));
  repository = join(folder, "repository");
  const listed = await run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  for (const path of listed.split("\0"))
    if (path && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(repository, path));
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const step of [["init"], ["add", "."], ["commit", "--no-verify", "-m", "All"]])
    await run(["git", ...author, ...step], { cwd: repository });
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function startServer(command: string, couchUrl: string) {
  const cwd = mkdtempSync(join(folder, "run-"));
  const server = spawn(command, ["serve", "--couch", couchUrl, "--host", "127.0.0.1", "--port", "0"], {
    cwd,
    env: userEnvironment({ COUCH_FTI_TIMEOUT: "90000" }),
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void server.kill("SIGKILL"));
  const ended = once(server, "close");
  const logs = [];
  createInterface(server.stdout).on("line", (line) => logs.push(JSON.parse(line)));
  const listening = () => logs.find((line) => line.listening)?.listening;
  await expect.poll(listening, { timeout: 60_000 }).toBeDefined();
  return { cwd, logs, url: listening().url, stop: () => (server.kill(), ended) };
}

async function expectToWork(command: string): Promise<void> {
  expect(await run([command, "--version"])).toContain(JSON.parse(read("package.json")).version);
  const couch = await startCouch();
  onTestFinished(couch.close);
  const { name } = await couch.createDatabase(DOCUMENTS);
  const { cwd, logs, url, stop } = await startServer(command, couch.url);

  for (const [id, q] of Object.entries(SEARCHES)) {
    const reply = await run([command, "search", name, "all/text", q, "--url", url, "--json"], { cwd });
    expect(JSON.parse(reply).rows, q).toMatchObject([{ id }]);
  }

  const page = await fetch(`${url}/_ui/`);
  expect(page.status).toBe(200);
  const assets = [...(await page.text()).matchAll(/(?:src|href)="([^":#]+\.(?:js|css))"/g)];
  expect(assets).not.toEqual([]);
  for (const [, asset] of assets) expect((await fetch(new URL(asset, page.url))).status, asset).toBe(200);

  expect(await stop()).toEqual([0, null]);
  expect(logs.filter(({ level }) => level === "error")).toEqual([]);
  await run([command, "verify", name, "--couch", couch.url, "--strict"], { cwd });
}

describe("from the tarball, globally", () => {
  let packed, command: string;

  beforeAll(async () => {
    symlinkSync(join(ROOT, "node_modules"), join(repository, "node_modules"));
    [packed] = JSON.parse(await run(["npm", "pack", "--json", "--pack-destination", folder], { cwd: repository }));
    const prefix = join(folder, "global");
    await run([...INSTALL, "--global", "--prefix", prefix, join(folder, packed.filename)], { cwd: folder });
    command = join(prefix, "bin", "couch-fti");
  });

  test("it holds only what runs, the exported types, the manual and the licences", () => {
    const paths = packed.files.map(({ path }) => path);
    expect(
      paths.filter((path) => !/^(dist\/|conf\/|docs\/|package\.json$|LICENSE$|NOTICE$|README\.md$)/.test(path)),
    ).toEqual([]);
    expect(paths).toEqual(expect.arrayContaining(["LICENSE", "NOTICE", "docs/routes.md", "docs/openapi.json"]));
    const forCompilers = paths.filter((path) => /\.(ts|map|tsbuildinfo)$|tsconfig/.test(path));
    expect(
      forCompilers.filter(
        (path) => !/^dist\/(index|server\/start-server|config\/(settings|values)|model\/[\w-]+)\.d\.ts$/.test(path),
      ),
    ).toEqual([]);
  });

  test("it indexes and searches", () => expectToWork(command), INSTALL_MS);
});

describe("from a git URL, in a project", () => {
  let project: string;

  beforeAll(async () => {
    project = join(folder, "project");
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), '{"type":"module","private":true}');
    await run([...INSTALL, "--allow-git=all", `git+file://${repository}`], { cwd: project });
  });

  test("it indexes and searches", () => expectToWork(join(project, "node_modules/.bin/couch-fti")), INSTALL_MS);

  test("its types fit the documented examples and the demo, and refuse what is wrong", async () => {
    const [design] = DATABASES.get("nature");
    const examples = examplesOf("docs/clients.md").filter(({ language }) => language === "ts");
    const sources = [
      ...examples.map(({ text }) => text),
      `import type { DesignDocument, ErrorReply } from "couch-fti";
       export const demo: DesignDocument = ${JSON.stringify(design)};
       // @ts-expect-error
       export const noFunction: DesignDocument = { _id: "_design/a", fulltext: { b: { analyzer: "porter" } } };
       // @ts-expect-error
       export const unknown: ErrorReply["error"] = "no_such_error";`,
      `import { startServer } from "couch-fti";
       export const url: string = (await startServer({ couch: "http://localhost:5984", port: 0, auth: "couchdb" })).url;
       // @ts-expect-error
       await startServer({ auth: "basic" });
       // @ts-expect-error
       await startServer({ prot: 0 });`,
    ];
    const files = sources.map((source, at) => (writeFileSync(join(project, `${at}.ts`), source), `${at}.ts`));
    const options = ["--noEmit", "--strict", "--module", "nodenext", "--types", "node"];
    const tsc = [join(ROOT, "node_modules/.bin/tsc"), ...options, "--typeRoots", join(ROOT, "node_modules/@types")];
    expect(await run([...tsc, ...files], { cwd: project })).toBe("");
    expect(await run(["node", "-e", 'import("couch-fti").then(() => console.log("loads"))'], { cwd: project })).toBe(
      "loads\n",
    );
  });
});
