/** What no real Erlang node would send. test/services/erlang.test.ts has the rest. */
import { describe, expect, test } from "vitest";
import { MAX_ITEMS } from "../../src/shards/erlang/decoder.ts";
import { MAX_UNPROVED } from "../../src/shards/erlang/node.ts";
import { shortPacket, uint32 } from "../../src/shards/erlang/packets.ts";
import { SIGNAL } from "../../src/shards/erlang/peer.ts";
import { atom, Opaque, Pid, tuple } from "../../src/shards/erlang/terms.ts";
import { seeded } from "../support/random.ts";
import { connectPeer, dial, digestOf, namePacket, packetOf } from "./fake-peer.ts";
import { COOKIE, startEchoNode } from "./support.ts";

const ECHO = atom("echo");
const CAST = packetOf(tuple(SIGNAL.sendToName, new Pid("a@b", 1, 0, 7), atom(""), ECHO), tuple(atom("$gen_cast"), 1));

describe("before the cookie is proved", () => {
  test("a wrong digest gets no digest back, and what follows it is not delivered", async () => {
    const { port, requests, logs, node } = await startEchoNode();
    for (let tries = 0; tries < 3; tries++) {
      const { socket, next } = await dial(port);
      socket.write(namePacket("a@b"));
      await next();
      const digest = digestOf("wrong", (await next()).readUInt32BE(9));
      socket.write(Buffer.concat([shortPacket(Buffer.from("r"), uint32(1), digest), CAST]));
      expect(await next()).toBeUndefined();
    }
    expect([requests, node.peerNames]).toEqual([[], []]);
    expect(logs).toMatchObject([{ peer: "a@b", msg: expect.stringContaining("its cookie is not the same") }]);
    expect(JSON.stringify(logs)).not.toContain(COOKIE);
  });

  test("each connection gets a challenge of its own", async () => {
    const { port } = await startEchoNode();
    const challenges = new Set();
    for (let tries = 0; tries < 5; tries++) {
      const { socket, next } = await dial(port);
      socket.write(namePacket("a@b"));
      await next();
      challenges.add((await next()).readUInt32BE(9));
    }
    expect(challenges.size).toBe(5);
  });

  test.each([
    ["GET / HTTP/1.1\r\n\r\n", "does not speak Erlang's distribution protocol"],
    ["\0\x0an\0\x05\0\0\0\0a@b", "older than OTP 23"],
    ["\0\x01N", "did not begin with its name"],
    [CAST.toString("latin1"), "did not begin with its name"],
  ])("other bytes are refused at once, with the reason logged (%#)", async (bytes, reason) => {
    const { port, logs, requests } = await startEchoNode({ handshakeMs: 600_000 });
    const { socket, next } = await dial(port);
    socket.write(bytes, "latin1");
    expect(await next()).toBeUndefined();
    expect([logs[0].msg, requests]).toEqual([expect.stringContaining(reason), []]);
  });

  test("a silent connection is closed", async () => {
    const { port } = await startEchoNode({ handshakeMs: 20 });
    expect(await (await dial(port)).next()).toBeUndefined();
  });

  test("a crowd of silent connections loses its oldest, and keeps no peer out", async () => {
    const { port } = await startEchoNode({ handshakeMs: 600_000 });
    const early = await connectPeer(port, COOKIE, "early@127.0.0.1");
    const oldest = await dial(port);
    for (let i = 0; i < MAX_UNPROVED; i++) await dial(port);
    expect(await oldest.next()).toBeUndefined();
    const late = await connectPeer(port, COOKIE);
    expect([await early.call(ECHO, 1), await late.call(ECHO, 2)]).toEqual([1, 2]);
  });

  test("a peer's name is not enough to displace it", async () => {
    const { port } = await startEchoNode();
    const peer = await connectPeer(port, COOKIE);
    await expect(connectPeer(port, "wrong")).rejects.toThrow("refused");
    expect(await peer.call(ECHO, 1)).toBe(1);
  });
});

describe("after it", () => {
  test("a peer that connects again ends its earlier connection and links", async () => {
    const { port, exited, node } = await startEchoNode();
    const first = await connectPeer(port, COOKIE);
    const linked = await first.call(ECHO, tuple(atom("spawn"), first.self));
    const second = await connectPeer(port, COOKIE);
    await first.closed;
    expect([exited, node.peerNames]).toEqual([[linked], ["couchdb@127.0.0.1"]]);
    expect(await second.call(linked, 1)).toEqual(tuple(atom("EXIT"), atom("noproc")));
  });

  test("a call past a limit, or damaged, is answered, and the connection goes on", async () => {
    const { port } = await startEchoNode({ maxPacketBytes: 100_000 });
    const peer = await connectPeer(port, COOKIE);
    const refusal = (text) => tuple(atom("error"), expect.stringContaining(text));
    const tooMany = new Opaque(`l${uint32(MAX_ITEMS + 1).toString("latin1")}`);
    expect(await peer.call(ECHO, "x".repeat(1_000_000))).toEqual(refusal("too large"));
    expect(await peer.call(ECHO, tooMany)).toEqual(refusal("items"));
    expect(await peer.call(ECHO, new Opaque("\x01"))).toEqual(refusal("unknown tag"));
    expect(await peer.call(ECHO, "still here")).toBe("still here");
  });

  test("a packet with no readable sender closes the connection, which ends the calls that wait", async () => {
    const { port } = await startEchoNode();
    const peer = await connectPeer(port, COOKIE);
    const waiting = peer.call(ECHO, atom("hang"));
    peer.socket.write(Buffer.of(0, 0, 0, 3, 112, 131, 1));
    expect(await waiting).toEqual(tuple(atom("EXIT"), atom("noconnection")));
  });

  test("control messages of any shape do no harm", async () => {
    const { port, logs } = await startEchoNode();
    const peer = await connectPeer(port, COOKIE);
    const random = seeded(1);
    for (let round = 0; round < 20; round++) {
      const spawned = await peer.call(ECHO, tuple(atom("spawn"), peer.self));
      const anything = () => random.pick([peer.self, spawned, ECHO, atom("nobody"), 1, "x", [], tuple()]);
      for (let i = 0; i < 100; i++) {
        const message = tuple(random.pick([atom("$gen_call"), atom("$gen_cast")]), ...random.list(0, 2, anything));
        peer.socket.write(packetOf(tuple(random.int(0, 37), ...random.list(0, 4, anything)), message));
      }
    }
    expect(await peer.call(ECHO, 1)).toBe(1);
    expect(logs.filter((line) => line.err)).toEqual([]);
  });
});
