import { exec, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/scratch.ts";
import { heldPort } from "./samples.ts";

const ids = (reply) => reply.rows.map((row) => row.id);

/** What each heading's last curl line must answer, by the heading's first words. */
const EXPECTED = {
  "A first search": (reply) => expect(ids(reply)).toEqual(["victoria-falls"]),
  "Half a word": (reply) => expect(reply.counts).toEqual({ country: { France: 1, Switzerland: 1, Tanzania: 1 } }),
  "Lucene queries": (reply) => expect(reply.rows[0].highlights.about[0]).toContain("<b>glacier"),
  Fields: (reply) => expect(ids(reply)).toEqual(["angel-falls", "staubbach", "victoria-falls"]),
  Within: (reply) => expect(ids(reply)).toEqual(["staubbach", "jungfrau"]),
  Inside: (reply) => expect(reply.total_rows).toBe(4),
  "The three nearest": (reply) => expect(ids(reply)).toEqual(["ben-nevis", "moher", "preikestolen"]),
  Facets: (reply) =>
    expect(reply).toMatchObject({ counts: { kind: { waterfall: 8 } }, ranges: { height: { low: 11, high: 10 } } }),
  Paging: (reply) => expect(reply).toMatchObject({ first_hit: 1, bookmark: expect.any(String) }),
  Ranked: (reply) => expect(ids(reply)).toEqual(["angel-falls", "table-mountain", "vesuvius"]),
  "Two databases": (reply) =>
    expect(new Set(reply.rows.map((row) => row.db))).toEqual(new Set(["nature", "buildings"])),
  Suggestions: (reply) =>
    expect(reply.suggestions.map(({ text }) => text).sort()).toEqual(["rainbow", "rainbows", "raincoat", "rainforest"]),
  "Text inside": (reply) => expect(ids(reply)).toEqual(["seljalandsfoss"]),
  Why: (reply) => expect(ids(reply)).toEqual(["rainbows-end"]),
  Save: (reply) => expect(reply.rows).toMatchObject([{ doc: { name: "Dettifoss" } }]),
  "The design document": (reply) => expect(reply.indexes).toHaveLength(4),
};

test("the demo starts though its ports are taken, its curl lines work, and Ctrl-C leaves nothing", async () => {
  const temporary = temporaryFolder();
  const taken = String(await heldPort());
  const demo = spawn(process.execPath, ["scripts/demo.ts", "--couch-port", taken, "--port", taken], {
    env: { ...process.env, TMPDIR: temporary },
  });
  onTestFinished(() => void demo.kill("SIGKILL"));
  const ended = once(demo, "close");
  let output = "";
  for (const stream of [demo.stdout, demo.stderr]) stream.setEncoding("utf8").on("data", (text) => (output += text));
  await expect.poll(() => output.includes("Ctrl-C") || demo.exitCode !== null, { timeout: 90_000 }).toBe(true);
  expect(output).toMatch(/1 row for rainbwo[^]*\/_ui\//);

  const parts = output.split(/^# /m).slice(1);
  expect(parts).toHaveLength(Object.keys(EXPECTED).length);
  for (const [heading, expectReply] of Object.entries(EXPECTED)) {
    let reply;
    for (const line of parts.find((part) => part.startsWith(heading)).match(/^curl .*/gm)) {
      reply = JSON.parse((await promisify(exec)(`${line} --noproxy '*'`)).stdout);
      expect(reply.error, `${line}: ${reply.reason}`).toBeUndefined();
    }
    expectReply(reply);
  }

  const page = await fetch(/http:\S+\/_ui\//.exec(output)[0]);
  expect(await page.text()).toContain("<script");

  demo.kill("SIGINT");
  expect(await ended).toEqual([0, null]);
  expect(output).not.toContain("Warning");
  expect(readdirSync(temporary).filter((name) => name.startsWith("couch-fti"))).toEqual([]);
});

test.each(["--help", "--port=many"])("the demo answers %s with its usage", async (flag) => {
  await expect(promisify(execFile)(process.execPath, ["scripts/demo.ts", flag])).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^Usage: npm run demo .*\n$/),
  });
});
