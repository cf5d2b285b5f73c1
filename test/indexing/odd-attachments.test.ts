// Whatever a writer can save may cost its own file or document, and nothing more.
import { expect, test } from "vitest";
import { CouchServer } from "../../src/couch/server.ts";
import { compareWithDatabase, differences } from "../../src/indexing/reconcile/compare.ts";
import { design, FILES_DESIGN, PATIENT, PLAIN_EXTRACTOR, setUp } from "./harness.ts";

const withFile = (_id, name = "a.txt", content_type = "text/plain") => ({
  _id,
  _attachments: { [name]: { content_type, data: "otter" } },
});

test.each([
  ["a folded content type", withFile("f", "a.txt", 'text/plain;\r\n name="f.txt"')],
  ["a content type that forges a reply", withFile("f", "a.txt", "text/plain\r\nContent-Length: 6\r\n\r\nforged")],
  ["a very long content type", withFile("f", "a.txt", `text/plain; x=${"y".repeat(20_000)}`)],
  ["an id of 1,000 Chinese characters", withFile("文".repeat(1000))],
  ["a very long name", withFile("f", "n".repeat(20_000))],
  ["an empty name", withFile("f", "")],
])("an attachment with %s is indexed", async (_, document) => {
  const { fresh } = await setUp([FILES_DESIGN, document, withFile("z")], { extractor: PLAIN_EXTRACTOR });
  expect(await fresh()).toEqual({ [document._id]: "otter", z: "otter" });
});

test.each([500, 400, 403, "reset", "cut"])(
  "one that always meets %s is listed, and read once it can be",
  async (fault) => {
    const settings = { extractor: PLAIN_EXTRACTOR, pollMs: 50 };
    const { couch, open, fresh } = await setUp([FILES_DESIGN, withFile("bad"), withFile("good")], settings);
    couch.inject(/bad\/a\.txt|attachments=true/, fault, Infinity);
    const { index } = await open();
    expect((await fresh()).good).toBe("otter");
    const reason = expect.stringMatching(/^Attachment "a.txt" could not be fetched: CouchDB at /);
    expect((await index.failures({ skip: 0, limit: 9 })).rows).toEqual([
      { id: "bad", error: "attachment_missing", reason },
    ]);
    couch.clearFaults();
    await expect.poll(fresh, PATIENT).toEqual({ bad: "otter", good: "otter" });
  },
);

test("ids too long for a URL do not stop a comparison", async () => {
  const long = Array.from({ length: 9 }, (_, i) => ({ _id: `${"文".repeat(99)}😀${"文".repeat(900)}${i}`, text: "x" }));
  const { couch, db, open } = await setUp([design(), ...long, { _id: "😀", text: "x" }]);
  const { index } = await open();
  db.purge(long[6]._id);
  const server = new CouchServer(couch.url);
  const pages = await Array.fromAsync(differences(index, server, "db", { pageRows: 2 }));
  const found = pages.flatMap(({ missing, extra, outdated }) => [...missing, ...extra, ...outdated]);
  expect(found).toEqual([long[6]._id]);
  expect((await compareWithDatabase(index, server, "db")).extra).toEqual(found);
  server.close();
});
