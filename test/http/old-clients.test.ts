/** Requests that are not quite proper, and that couchdb-lucene answered. */
import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { hit, serve, startApp } from "./support.ts";

const INDEX = "/local/db/_design/d/i";
const request = (url, rest = "\r\n", method = "GET") => `${method} ${url} HTTP/1.1\r\nhost: x\r\n${rest}`;

function connectTo(url) {
  const socket = connect({ port: Number(new URL(url).port), host: "127.0.0.1", noDelay: true });
  onTestFinished(() => void socket.destroy());
  return socket;
}

/** All that the server sends until it closes the connection. */
function exchange(url, bytes) {
  const socket = connectTo(url);
  socket.write(bytes);
  return text(socket);
}

describe("a URL with raw UTF-8", () => {
  test("is read as if it were percent-encoded, in its path and its query", async () => {
    const { url, indexes } = await startApp();
    const reply = await exchange(url, request("/local/db/_design/straße/i?q=café+東+%41b"));
    expect(reply).toMatch(/^HTTP\/1.1 200 [^]*connection: close[^]*"q":"default:café default:東 default:ab"/i);
    expect(indexes.opened).toMatchObject([{ design: "straße" }]);
  });

  test("can follow other requests on a connection", async () => {
    const socket = connectTo((await startApp()).url);
    socket.write(request("/_up"));
    await once(socket, "data");
    socket.write(request(`${INDEX}?q=é`));
    expect(await text(socket)).toContain('"q":"default:é"');
  });

  test("is refused while an earlier request is being answered, whose reply it would pass for", async () => {
    const { url, indexes } = await startApp();
    const opening = Promise.withResolvers<void>();
    indexes.beforeOpen = () => new Promise(() => opening.resolve());
    const socket = connectTo(url);
    socket.write(request(`${INDEX}?q=x`));
    await opening.promise;
    socket.write(request("/_up?é"));
    expect(await text(socket)).toMatch(/^HTTP\/1.1 400 /);
  });

  test("can come in pieces, and its body is left as it is", async () => {
    const { url, app, indexes } = await startApp();
    const body = `x=${"é".repeat(300_000)}&q=crème`;
    const head = `content-type: application/x-www-form-urlencoded\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n`;
    const bytes = Buffer.from(request("/local/db/_design/éé/i", head + body, "POST"));
    const cut = bytes.indexOf("é") + 1;
    const socket = connectTo(url);
    await once(app.server, "connection");
    socket.write(bytes.subarray(0, cut));
    await once(app.server, "connection");
    socket.write(bytes.subarray(cut));
    expect(await text(socket)).toContain('"q":"default:crème"');
    expect(indexes.opened).toMatchObject([{ design: "éé" }]);
  });

  test("gets a streamed reply whole", async () => {
    const { url, indexes } = await startApp();
    indexes.hits = Array.from({ length: 50_000 }, (_, i) => hit(`id${i}`));
    const reply = await exchange(url, `GET ${INDEX}?q=é&limit=50000 HTTP/1.0\r\n\r\n`);
    expect(JSON.parse(reply.split("\r\n\r\n")[1]).rows).toHaveLength(50_000);
  });

  test("stops its search when the client goes", async () => {
    const { url, indexes } = await startApp();
    let gone;
    indexes.search = (_indexes, _request, signal) => once((gone = signal), "abort").then(() => gone.throwIfAborted());
    const socket = connectTo(url);
    socket.write(request(`${INDEX}?q=é`));
    await vi.waitFor(() => expect(gone).toBeDefined(), 10_000);
    socket.destroy();
    await vi.waitFor(() => expect(indexes.held).toBe(0), 10_000);
  });

  test("is passed through to CouchDB, with the caller's address", async () => {
    const couch = await serve((asked, reply) => reply.end(`${asked.url} ${asked.headers["x-forwarded-for"]}`));
    const { passthroughUrl } = await startApp({ couch });
    expect(await exchange(passthroughUrl, request("/db/é"))).toMatch(/\/db\/%c3%a9 \S*127\.0\.0\.1$/);
  });

  test.each([
    ["has a space too", request(`${INDEX}?q=é é`), 400],
    ["is too long once encoded", request(`${INDEX}?q=${"é".repeat(45_000)}`), 431],
    ["would overtake an earlier request", request(`${INDEX}?q=x`) + request(`${INDEX}?q=é`), 400],
  ])("is refused if it %s", async (_, bytes, status) => {
    expect(await exchange((await startApp()).url, bytes)).toMatch(`HTTP/1.1 ${status} `);
  });
});

test.each([
  ["application/json", "null"],
  ["application/json", '""'],
  ["text/plain", "x"],
])("upkeep ignores the %s body %s", async (type, body) => {
  const { get } = await startApp();
  for (const path of [`${INDEX}/_optimize`, `${INDEX}/_expunge`, "/local/db/_cleanup"]) {
    expect((await get(path, { headers: { "content-type": type }, body })).status).toBe(202);
  }
});

test("a body of an unknown type is ignored if the URL has the query", async () => {
  const reply = await (await startApp()).get(`${INDEX}?q=x`, { headers: { "content-type": "text/plain" }, body: "y" });
  expect(reply.json.q).toBe("default:x");
});

test("a server's key alone is welcomed", async () => {
  const { get } = await startApp();
  for (const path of ["/local", "/_fti/local/"]) expect((await get(path)).json["couchdb-lucene"]).toBe("Welcome");
  expect((await get("/other")).status).toBe(404);
});
