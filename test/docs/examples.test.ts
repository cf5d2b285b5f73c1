// Runs the marked examples of every page (see pages.ts), in order, each page against a fresh copy of the demo's data.
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { run, userEnvironment, writeCommand } from "../packaging/shell.ts";
import { examplesOf, PAGES, ROOT, type Example } from "./pages.ts";
import { startSamples } from "./samples.ts";

const COMMANDS = {
  sh: ["bash", "-euo", "pipefail"],
  js: ["node"],
  ts: ["node"],
};

const pages = PAGES.map((page) => ({ page, examples: examplesOf(page) })).filter(({ examples }) => examples.length);

test("the page for client authors has examples in curl and nano", () => {
  const texts = examplesOf("docs/clients.md").map(({ text }) => text);
  expect(texts).toEqual(expect.arrayContaining([expect.stringContaining("curl"), expect.stringContaining("nano")]));
});

describe.each(pages)("$page", ({ examples }) => {
  let samples, folder: string;

  beforeAll(async () => {
    samples = await startSamples({ passthrough_port: 0 });
    folder = mkdtempSync(join(tmpdir(), "couch-fti-docs-"));
    writeCommand(folder);
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
    writeFileSync(join(folder, "package.json"), '{"type":"module","name":"couch-fti","exports":"./exports.js"}');
    writeFileSync(join(folder, "exports.js"), `export * from "${import.meta.resolve("../../src/index.ts")}";`);
  });

  afterAll(async () => {
    await samples.close();
    rmSync(folder, { recursive: true });
  });

  function withOurPorts(text: string): string {
    const { couch, fti } = samples;
    const urls = { 5984: couch.url, 5985: fti.url, 5986: fti.passthroughUrl };
    return text.replace(/(?:localhost|127\.0\.0\.1):(598[456])\b/g, (_, port) => new URL(urls[port]).host);
  }

  function runExample({ language, text, output }: Example): Promise<string> {
    const file = join(folder, `example.${language}`);
    writeFileSync(file, withOurPorts(text));
    // An error status fails the example, unless the page shows the error.
    const strict = /"error"\s*:[^]*"code"\s*:/.test(output?.text ?? "") ? "" : "fail-with-body";
    writeFileSync(join(folder, ".curlrc"), `silent\nshow-error\nnoproxy = *\n${strict}\n`);
    const settings = {
      COUCH_FTI_LOCAL_URL: samples.couch.url,
      COUCH_FTI_HOST: "127.0.0.1",
      COUCH_FTI_PORT: new URL(samples.fti.url).port,
    };
    const env = userEnvironment({ ...settings, CURL_HOME: folder }, folder);
    return run([...COMMANDS[language], file], { cwd: folder, env });
  }

  async function expectToPrintItsOutput(example: Example): Promise<void> {
    const printed = await runExample(example);
    const { output } = example;
    if (output?.language === "json") expect(JSON.parse(printed)).toMatchObject(JSON.parse(output.text));
    else if (output) expect(printed.trim()).toBe(withOurPorts(output.text).trim());
  }

  for (const example of examples) test(`the example at line ${example.line}`, () => expectToPrintItsOutput(example));
});
