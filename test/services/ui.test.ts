import { exec } from "node:child_process";
import { promisify } from "node:util";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DATABASES } from "../../scripts/demo-data.ts";
import { send, serve } from "../http/support.ts";
import { relay, SHOP, startFilledCouch, startGuardedSite, startSite, startUntilFinished } from "../ui/support.ts";
import { expectSoon, launchBrowser, openPage } from "./ui-browser.ts";

const DEMO = Object.fromEntries(DATABASES);
/** A name for 127.0.0.1 under which the browser does not treat the page as secure, as on a plain HTTP intranet. */
const PLAIN_HOST = "search.test";

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser([`--host-resolver-rules=MAP ${PLAIN_HOST} 127.0.0.1`])));
afterAll(() => browser?.close());

const box = (page: Page) => page.getByRole("combobox", { name: "Search", exact: true });
const button = (page: Page, name: string) => page.getByRole("button", { name, exact: true });
const link = (page: Page, name: string) => page.getByRole("link", { name, exact: true });
const titles = (page: Page) => page.getByRole("list", { name: "Results" }).getByRole("heading").allTextContents();
const expectText = (page: Page, text: string) => expectSoon(() => page.locator("body").innerText()).toContain(text);
const focused = (page: Page) => page.evaluate(() => document.activeElement.textContent);

async function signIn(page: Page, name: string, password = name) {
  await page.getByLabel("Name", { exact: true }).fill(name);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
}

test("under a prefix: search as you type, filter, sort, reload, go back and copy the curl line", async () => {
  const { url } = await startSite(DEMO, { prefix: "/search" });
  const page = await openPage(browser, `${url}/_ui`, { permissions: ["clipboard-read", "clipboard-write"] });
  await link(page, "nature").click();
  await expectText(page, "22 results");
  expect(await page.locator("legend").allTextContents()).toEqual(["kind", "country"]);

  await box(page).pressSequentially("rainbow");
  await expectSoon(async () => (await page.locator("mark").allTextContents()).sort()).toEqual([
    "rainbow",
    "rainbow",
    "rainbows",
  ]);
  await box(page).fill("pufins");
  await expectSoon(async () => (await titles(page)).sort()).toEqual(["Cliffs of Moher", "Látrabjarg"]);
  await box(page).fill("glacier");
  await expectText(page, "5 results");
  await page.getByRole("checkbox", { name: "Iceland" }).check();
  await expectText(page, "1 result");
  await page.getByRole("checkbox", { name: "Switzerland" }).check();
  await page.getByLabel("Sort").selectOption({ label: "name, descending" });
  await expectSoon(() => titles(page)).toEqual(["Jungfrau", "Gullfoss"]);

  await page.reload();
  await expectSoon(() => titles(page)).toEqual(["Jungfrau", "Gullfoss"]);
  expect(await box(page).inputValue()).toBe("glacier");
  await page.getByText("This search as a curl line").click();
  await button(page, "Copy the curl line").click();
  await expectText(page, "Copied");
  const { stdout } = await promisify(exec)(await page.evaluate(() => navigator.clipboard.readText()));
  expect(JSON.parse(stdout).rows.map(({ id }) => id)).toEqual(["jungfrau", "gullfoss"]);

  for (let i = 0; i < 3; i++) await page.goBack();
  await expectText(page, "5 results");
  await page.getByLabel("Lucene syntax").check();
  await box(page).fill("height:[5000 TO");
  await expectText(page, "Bad query syntax");
  await box(page).fill("height:[5000 TO *]");
  await expectSoon(() => titles(page)).toEqual(["Kilimanjaro"]);
  await box(page).fill("nmae:fuji");
  await expectText(page, "no field nmae; did you mean name?");
});

test("by keyboard alone: page, take a suggestion, open a document and come back", async () => {
  const { url } = await startSite(DEMO);
  const page = await openPage(browser, `${url}/_ui/?db=nature&index=guide/places&sort=/title`);
  const tabTo = async (text: string) => {
    for (let i = 0; i < 60 && (await focused(page)) !== text; i++) await page.keyboard.press("Tab");
    expect(await focused(page)).toBe(text);
  };
  await expectText(page, "21 results");
  await tabTo("Next");
  await page.keyboard.press("Enter");
  await expectText(page, "Page 2 of 3");
  expect(await focused(page)).toBe("21 results");

  await page.keyboard.press("/");
  await page.keyboard.type("puf");
  await page.getByRole("option", { name: "puffin" }).waitFor();
  await page.keyboard.press("ArrowDown");
  expect(await page.getByRole("listbox").getByRole("option", { selected: true }).textContent()).toBe("puffins 2");
  await page.keyboard.press("Enter");
  expect(await box(page).inputValue()).toBe("puffins ");
  await expectSoon(() => titles(page)).toEqual(["Cliffs of Moher", "Látrabjarg"]);

  await tabTo("Látrabjarg");
  await page.keyboard.press("Enter");
  await expectSoon(() => page.getByRole("dialog", { name: "latrabjarg" }).innerText()).toContain('"height": 441');
  await page.keyboard.press("Escape");
  await expectSoon(() => page.url()).not.toContain("doc=");
  expect(await focused(page)).toBe("Látrabjarg");
});

test("markup in names, ids, values and errors stays text, and a long number keeps its digits", async () => {
  const markup = `<img src=x onerror=alert(1)><b>bold</b> &amp; "'`;
  const index = `function (doc) {
    if (doc.bad) throw new Error(doc.bad);
    if (!doc.name) return null;
    var row = new Document(doc.name, { field: "name", store: "yes" });
    row.add("9007199254740993", { field: "serial", type: "long", store: "yes" });
    row.add(doc.name, { field: "<i>tag", index: "not_analyzed", store: "yes" });
    return row;
  }`;
  const docs = [markup, "b"].map((_id) => ({ _id, name: markup }));
  const design = { _id: "_design/<i>a/b", fulltext: { "<u>?#": { index } } };
  const { url } = await startSite({ "a/b+c": [design, ...docs, { _id: "<s>", bad: markup }] });
  const page = await openPage(browser, `${url}/_ui/?db=a/b%2Bc&q=bold`);
  const expectNoMarkup = async () => expect(await page.locator("main :is(img, b, i, u, s)").count()).toBe(0);
  await expectSoon(() => titles(page)).toEqual([markup, markup]);
  await expectText(page, "9007199254740993");
  await page.getByRole("checkbox", { name: markup }).check();
  await link(page, markup).first().click();
  await expectText(page, `"_id": ${JSON.stringify(markup)}`);
  await expectNoMarkup();
  await button(page, "Close").click();
  await link(page, "Indexes").click();
  await link(page, "<s>").waitFor();
  await expectNoMarkup();
  await link(page, "Try a function").click();
  await button(page, "Run").click();
  await expectText(page, "1 failed");
  await expectNoMarkup();
});

test("a build shows its progress, and the page follows it to the end", async () => {
  const docs = Array.from({ length: 300 }, (_, i) => ({ _id: `item${i}`, name: "Stool", price: i }));
  const data = await startFilledCouch({ shop: [SHOP[0], ...docs] });
  const held = Promise.withResolvers<void>();
  const couch = await serve(async (request, response) => {
    if (/_changes.*since=250\b/.test(request.url)) await held.promise;
    relay(request, response, data);
  });
  const { url } = await startUntilFinished({ couch, couchdb_timeout: 120_000 });
  const page = await openPage(browser, `${url}/_ui/?db=shop`);
  await page.getByRole("progressbar", { name: "Indexing" }).waitFor();
  await expectText(page, "from an index that is still being built");
  await link(page, "Indexes").click();
  await expectText(page, "250 changes read");
  held.resolve();
  await expectText(page, "Up to date");
  await expectText(page, "300 rows");
  expect(await page.getByRole("progressbar").count()).toBe(0);
});

test("from a failed document to a mended function, and upkeep", async () => {
  const { url, couch } = await startSite({ shop: SHOP });
  const page = await openPage(browser, `${url}/_ui/?db=shop`);
  await link(page, "1 document could not be indexed in full").click();
  await expectSoon(() => page.getByRole("table", { name: "Fields" }).innerText()).toMatch(/price\s+int/);
  await send(couch, "/shop/_bulk_docs", { json: { docs: [{ name: "Bench" }] } });
  await expectText(page, "3 rows");
  await button(page, "Optimize").click();
  await expectText(page, "Optimize has started");
  await expectSoon(() => page.locator(".figures").innerText()).toMatch(/Segments\s+1\b/);

  await link(page, "shelf").click();
  await button(page, "Run").click();
  await expectText(page, 'cannot hold "ask"');
  const source = page.getByLabel("Index function");
  await source.fill((await source.inputValue()).replace('type: "int", ', ""));
  await page.keyboard.press("Control+Enter");
  await expectText(page, "1 document gave 1 row");
  const tokens = page.getByRole("list", { name: "Tokens" }).first().getByRole("listitem");
  expect(await tokens.allTextContents()).toEqual(["narrow", "shelf"]);
});

test("the example for a database without an index works, and the page notices it", async () => {
  const { url, couch } = await startSite({ shop: SHOP.slice(1) });
  const page = await openPage(browser, `${url}/_ui/?db=shop&q=pine`);
  await expectText(page, "no search index");
  await send(couch, "/shop", { json: JSON.parse(await page.locator("pre").textContent()) });
  await expectSoon(() => titles(page)).toEqual(["Narrow shelf"]);
});

test("propose fields, save them, edit them, and meet a conflict and an unused index", async () => {
  const { url, couch } = await startSite({ shop: [{ _id: "_design/search", note: "kept" }, ...SHOP.slice(1)] });
  const page = await openPage(browser, `${url}/_ui/?db=shop&view=try&q=kitchn`);
  const saved = async () => (await send(couch, "/shop/_design/search")).json;
  await button(page, "Propose fields").click();
  await expectText(page, "gave 3 rows");
  await button(page, "Save").click();
  await expectSoon(() => titles(page)).toEqual(["Kitchen table"]);
  const fields = { name: { weight: 3 }, wood: {}, price: { type: "number" } };
  expect(await saved()).toMatchObject({ note: "kept", fulltext: { all: { fields } } });

  await link(page, "Try a function").click();
  await page.getByLabel("Definition").fill('{"fields": {"wood": {}}}');
  await send(couch, "/shop", { json: { ...(await saved()), fulltext: { all: { fields: { name: {} } } } } });
  await button(page, "Save").click();
  await expectText(page, "Someone has changed or removed the index");
  await page.getByLabel("Index name").fill("woods");
  await button(page, "Save").click();
  await expectText(page, "No results");
  expect(Object.keys((await saved()).fulltext)).toEqual(["all", "woods"]);

  await send(url, "/local/shop/_design/search/all?q=chair");
  await link(page, "Indexes").click();
  await expectText(page, "1 unused index");
  await button(page, "Clean up").click();
  await page.getByRole("table", { name: "Unused indexes" }).waitFor({ state: "hidden" });
});

test("an index that only fails or is empty is not up to date, and a server that is not ready says so", async () => {
  const fulltext = { empty: { index: "function () {}" }, throws: { index: "function () { throw Error('<i>no'); }" } };
  const data = await startFilledCouch({ shop: [{ _id: "_design/d", fulltext }, ...SHOP.slice(1)] });
  let isDown = false;
  const couch = await serve((request, response) => (isDown ? response.destroy() : relay(request, response, data)));
  const { url } = await startUntilFinished({ couch });
  const page = await openPage(browser, `${url}/_ui/?db=shop&index=d/throws`);
  await expectText(page, "fails on every document");
  await expectSoon(() => page.getByRole("alert").innerText()).toMatch(/first failure is in chair: .*<i>no/);
  await link(page, "Indexes").click();
  await page.getByLabel("Index", { exact: true }).selectOption("d/empty");
  await expectSoon(() => page.locator(".index-list .badge").allTextContents()).toEqual(["No rows", "Failing"]);
  isDown = true;
  await expectText(page, "couch-fti is not ready");
  isDown = false;
  await page.getByText("couch-fti is not ready").waitFor({ state: "hidden" });
});

test("each kind of index and of fault is explained", async () => {
  const { url, close } = await startSite({
    shop: [
      ...SHOP,
      { _id: "_design/bad", fulltext: { syntax: { index: "function (" } } },
      { _id: "_design/lucene", transform: "function (doc) { return doc.name ? new Document(doc.name) : null; }" },
      { _id: "_design/new", nouveau: { all: { index: "function (doc) { index('text', 'id', doc._id); }" } } },
      {
        _id: "_design/old",
        indexes: {
          all: {
            index: "function (doc) { index('name', doc.name, {store: true}); index('wood', doc.wood, {facet: true}); }",
          },
        },
      },
    ],
  });
  const page = await openPage(browser, `${url}/_ui/?db=none`);
  await expectText(page, 'There is no database named "none"');
  await page.getByLabel("Database").selectOption("shop");
  await expectText(page, "line 1");
  const picker = page.getByLabel("Index", { exact: true });
  await picker.selectOption("new/_nouveau/all");
  await box(page).fill("id:table");
  await expectSoon(() => titles(page)).toEqual(["table"]);
  const { stdout } = await promisify(exec)(await page.locator("pre").first().textContent());
  expect(JSON.parse(stdout).total_hits).toBe(1);
  await picker.selectOption("old/_indexes/all");
  await box(page).fill("name:chair name:shelf");
  await expectSoon(() => page.locator("mark").allTextContents()).toEqual(["chair", "shelf"]);
  await page.getByRole("checkbox", { name: "pine" }).check();
  await expectSoon(() => titles(page)).toEqual(["Narrow shelf"]);
  await box(page).fill("");
  await expectSoon(() => page.url()).not.toContain("q=");
  await picker.selectOption("lucene/_transform/transform");
  await expectText(page, "3 results");
  await close();
  await expectText(page, "couch-fti does not answer");
  expect(await titles(page)).toEqual(["chair", "shelf", "table"]);
});

test("with auth = couchdb over plain HTTP: type a name, sign in, be refused, sign out", async () => {
  const { url } = await startGuardedSite({ auth: "couchdb" });
  const page = await openPage(browser, `${url.replace("127.0.0.1", PLAIN_HOST)}/_ui/`);
  const challenges = [];
  page.on("response", (reply) => reply.headers()["www-authenticate"] && challenges.push(reply.url()));
  await page.getByLabel("Database").fill("shop");
  await button(page, "Open").click();
  await signIn(page, "reader", "mistyped");
  await expectText(page, "Name or password is incorrect");
  await signIn(page, "reader");
  await expectText(page, "2 results");
  await page.getByText("This search as a curl line").click();
  await expectText(page, "curl -G -u reader ");
  await button(page, "Copy the curl line").click();
  await expectText(page, "Copied");

  await link(page, "Try a function").click();
  await button(page, "Run").click();
  await expectText(page, "You are not an admin");
  await button(page, "Sign in as an admin").click();
  await signIn(page, "keeper");
  await expectText(page, "gave 2 rows");
  await button(page, "Sign out").click();
  await expectText(page, "Sign in to CouchDB");
  expect(await page.content()).not.toContain("chair");
  expect(challenges).toEqual([]);
});

test("on a small phone in the dark, every view fits and every control has a name", async () => {
  const { url } = await startSite(DEMO, { servers: { other: await startFilledCouch({ shop: SHOP }) } });
  const phone = { viewport: { width: 320, height: 640 }, isMobile: true, hasTouch: true, colorScheme: "dark" } as const;
  const page = await openPage(browser, `${url}/_ui/?db=nature&server=local`, phone);
  const expectFit = async () => {
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
    const tree = await page.locator("body").ariaSnapshot();
    expect(tree).not.toMatch(/- (?:button|link|textbox|combobox|checkbox)(?::|$| \[)/m);
  };
  await page.getByText("Filters").tap();
  await page.getByRole("checkbox", { name: "volcano" }).tap();
  await expectText(page, "4 results");
  await expectFit();
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe("rgb(21, 25, 27)");
  await link(page, "Indexes").tap();
  await expectText(page, "rainbows-end");
  await expectFit();
  await link(page, "Try a function").tap();
  await button(page, "Run").tap();
  await expectText(page, "documents gave");
  await expectFit();
  await page.getByLabel("Server").selectOption("other");
  await link(page, "shop").tap();
  await link(page, "Search").tap();
  await expectText(page, "2 results");
});
