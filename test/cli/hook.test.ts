import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { runCommand } from "../support/daemon.ts";

/** A server that answers with the request it was sent. */
async function startEcho() {
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await text(request);
    if (url.includes("cut")) return request.socket.destroy();
    if (url.includes("silent")) return;
    if (url.includes("unfinished")) return response.write("{");
    response.writeHead(headers["if-none-match"] ? 304 : 200, {
      etag: "abc",
      "content-type": "application/json",
      "x-other": "1",
      ...(url.includes("titel") && { "couch-fti-warning": "no field titel", "couch-fti-index": "previous" }),
    });
    response.end(JSON.stringify({ method, url, headers, body }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return server;
}

async function throughHook(requests, ...flags) {
  const { port } = (await startEcho()).address();
  const input = requests
    .map((request) => (typeof request === "string" ? request : JSON.stringify(request)))
    .join("\r\n");
  const { code, stdout, stderr } = await runCommand(
    ["hook", "--remote-host=127.0.0.1", `--remote-port=${port}`, ...flags],
    { input },
  );
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

const get = (path, more = {}) => ({ method: "GET", path, query: {}, headers: {}, body: "undefined", ...more });
const seen = (reply) => JSON.parse(reply.body);

test("each form of path reaches its URL", async () => {
  const replies = await throughHook([
    get(["a/b$", "_fti", "_design", "d", "i"], { query: { q: "é\u2028 +&", key: { a: 1 } } }),
    get(["db", "search", "d", "i"]),
    get(["db", "_fti", "_design/d", "i", "_errors"]),
    get(["db", "_fti", "_cleanup"]),
    get(["db", "_fti"], { query: { q: "x" } }),
  ]);
  expect(replies.map((reply) => seen(reply).url)).toEqual([
    "/local/a%2Fb%24/_design/d/i?q=%C3%A9%E2%80%A8+%2B%26&key=%7B%22a%22%3A1%7D",
    "/local/db/_design/d/i",
    "/local/db/_design%2Fd/i/_errors",
    "/local/db/_cleanup",
    "/db/_fti?q=x",
  ]);
  expect(replies[0]).toEqual({
    code: 200,
    headers: { ETag: "abc", "Content-Type": "application/json" },
    body: expect.any(String),
  });
});

test("the key, the prefix, a body and the caller's credentials are passed on, and proxy authentication is not", async () => {
  const headers = {
    Authorization: "Basic eDp5",
    "Content-Type": "application/json",
    "X-Auth-CouchDB-Roles": "_admin",
    "Accept-Encoding": "gzip",
  };
  const path = ["db", "_fti", "d", "i"];
  const [json, form, unchanged] = await throughHook(
    [
      { verb: "POST", path, headers, body: '{"q":"é"}', peer: "10.1.2.3" },
      { method: "POST", path, body: "undefined", form: { q: "a b" } },
      get(path, { headers: { "If-None-Match": "abc" } }),
    ],
    "--local-key=other",
    "--prefix=search/",
  );
  expect(seen(json)).toMatchObject({ method: "POST", url: "/search/other/db/_design/d/i", body: '{"q":"é"}' });
  expect(seen(json).headers).toMatchObject({ authorization: "Basic eDp5", "x-forwarded-for": "10.1.2.3" });
  expect(Object.keys(seen(json).headers).join()).not.toMatch(/x-auth|encoding/);
  expect(seen(form).body).toBe("q=a+b");
  expect(unchanged).toMatchObject({ code: 304, body: "" });
});

test("a bad line or a failed request gets one reply, and the next is served", async () => {
  const path = ["db", "_fti", "d", "i"];
  const replies = await throughHook([
    "{",
    "null",
    "",
    { path: "ab" },
    get(path, { method: "G T" }),
    get(["cut", "_fti"]),
    get(path),
  ]);
  expect(replies.map((reply) => reply.code)).toEqual([400, 400, 400, 400, 503, 200]);
  expect(seen(replies[4]).reason).toContain("couch-fti does not answer on port");
});

test("a server that does not answer, or stops halfway, costs that request only", async () => {
  const paths = ["silent", "unfinished", "db"].map((database) => get([database, "_fti", "d", "i"]));
  const replies = await throughHook(paths, "--timeout=2500");
  expect(replies.map((reply) => reply.code)).toEqual([503, 503, 200]);
  for (const reply of replies.slice(0, 2))
    expect(seen(reply)).toMatchObject({ error: "timeout", reason: expect.stringContaining("within 2500 ms") });
});

test("our own headers are passed on", async () => {
  const [{ headers }] = await throughHook([get(["db", "_fti", "d", "i"], { query: { q: "titel:x" } })]);
  expect(headers).toMatchObject({ "Couch-FTI-Warning": "no field titel", "Couch-FTI-Index": "previous" });
});
