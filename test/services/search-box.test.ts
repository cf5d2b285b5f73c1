// Runs the code of docs/search-box.md as it is written, with only the ports changed.
import { exec } from "node:child_process";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { examplesOf, read } from "../docs/pages.ts";
import { send, serve } from "../http/support.ts";
import { startSite } from "../ui/support.ts";
import { expectSoon, launchBrowser } from "./ui-browser.ts";

const PAGE = "docs/search-box.md";
const MARKUP = "Walnut <img src=x> shelf";

let browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

/** Follows step 1, and gives the page's code blocks. */
async function setUp(settings = {}) {
  const { url, couch } = await startSite({}, settings);
  const withOurPorts = (text) =>
    text.replaceAll("http://localhost:5984", couch).replaceAll("http://localhost:5985", url);
  await promisify(exec)(withOurPorts(examplesOf(PAGE)[0].text), { env: { ...process.env, no_proxy: "*" } });
  await send(couch, "/shop", { json: { _id: "shelf", title: MARKUP, owner: "ann" } });
  const blockOf = (language) => withOurPorts(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "m").exec(read(PAGE))[1]);
  return { html: blockOf("html"), js: blockOf("js") };
}

async function open(url) {
  const page = await browser.newPage();
  await page.goto(url);
  const items = async () => (await page.getByRole("listitem").allTextContents()).sort();
  return { page, box: page.getByRole("searchbox"), items };
}

test("the page searches from an origin in cors_origins, and from no other", async () => {
  const servePage = () => serve((_request, response) => response.setHeader("content-type", "text/html").end(html));
  const [listed, other] = [await servePage(), await servePage()];
  const { html } = await setUp({ cors_origins: listed });

  const { page, box, items } = await open(listed);
  await box.pressSequentially("walnit ta");
  await expectSoon(() => page.locator("ul").innerHTML()).toBe("<li><b>Walnut</b> <b>table</b></li>");
  await box.fill("shelf");
  await expectSoon(items).toEqual([MARKUP]);
  await box.fill("");
  await expectSoon(items).toEqual([MARKUP, "Walnut chair", "Walnut table"]);

  await page.goto(other);
  await box.fill("walnut");
  await expectSoon(() => page.locator("ul").textContent()).toContain("The search failed");
});

test("behind the server's route, a user finds only their own rows, whatever the browser sends", async () => {
  const { html, js } = await setUp();
  const { search } = await import(`data:text/javascript;base64,${Buffer.from(js).toString("base64")}`);
  let user = "ann-lee";
  const url = await serve((request, response) => {
    if (request.url.startsWith("/search")) return search(request, response, user);
    response.setHeader("content-type", "text/html").end(html.replace(/SEARCH = ".*"/, 'SEARCH = "/search"'));
  });
  const { page, box, items } = await open(url);
  await box.fill("waln");
  await expectSoon(items).toEqual(["Walnut chair"]);
  user = "ann";
  await box.fill("walnu");
  await expectSoon(items).toEqual([MARKUP, "Walnut table"]);
  const { json } = await send(url, `/search?q=*:*&syntax=classic&selector=${encodeURIComponent("{}")}`);
  expect(json.rows.map(({ id }) => id).sort()).toEqual(["shelf", "table"]);
  user = undefined;
  await box.fill("walnut");
  await expectSoon(() => page.locator("ul").textContent()).toBe("The search failed: Sign in first");
});
