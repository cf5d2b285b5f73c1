import { createHash } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { Decoder } from "../../src/shards/erlang/decoder.ts";
import { encode } from "../../src/shards/erlang/encoder.ts";
import { PacketReader, shortPacket, uint16, uint32 } from "../../src/shards/erlang/packets.ts";
import { PASS_THROUGH, SIGNAL } from "../../src/shards/erlang/peer.ts";
import { atom, itemsOf, Opaque, Pid, tuple, Tuple } from "../../src/shards/erlang/terms.ts";

export const digestOf = (cookie, challenge) => createHash("md5").update(`${cookie}${challenge}`).digest();

export const namePacket = (name) =>
  shortPacket(Buffer.from("N"), Buffer.alloc(8), uint32(7), uint16(name.length), Buffer.from(name));

export function packetOf(...terms) {
  const body = Buffer.concat([Buffer.of(PASS_THROUGH), encode(terms)]);
  return Buffer.concat([uint32(body.length), body]);
}

/** A connection that lasts for the test. `next` gives the bytes of a packet, or undefined once it has closed. */
export async function dial(port) {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  const packets = new PacketReader();
  const chunks = socket[Symbol.asyncIterator]();
  const next = async () => {
    for (;;) {
      const packet = packets.next();
      if (packet) return packet.bytes;
      const { value } = await chunks.next().catch(() => ({}));
      if (!value) return undefined;
      packets.push(value);
    }
  };
  return { socket, packets, next };
}

/** Enough of an Erlang node to make calls, for the tests that must run without Erlang. */
export async function connectPeer(port, cookie, name = "couchdb@127.0.0.1") {
  const { socket, packets, next } = await dial(port);
  socket.write(namePacket(name));
  await next();
  const challenge = (await next()).readUInt32BE(9);
  socket.write(shortPacket(Buffer.from("r"), uint32(1), digestOf(cookie, challenge)));
  if (!(await next())) throw new Error("The handshake was refused");
  packets.framing = { lengthBytes: 4, maxBytes: 2 ** 30, headBytes: 0 };

  let made = 0;
  const newPid = () => new Pid(name, ++made, 0, 7);
  const newReference = () => new Opaque(`Z\0\x01w\x01n\0\0\0\x07${uint32(++made).toString("latin1")}`);
  const self = newPid();
  const waiting = new Map();
  /** The control messages and plain messages that end no call. */
  const received = [];

  const closed = (async () => {
    for (let bytes; (bytes = await next());) {
      if (bytes.length === 0) continue;
      const decoder = new Decoder(bytes, 1);
      const control = itemsOf(decoder.read());
      const message = control[0] === SIGNAL.send ? decoder.read() : undefined;
      const [tag, reply] = message ? itemsOf(message) : [control[3], tuple(atom("EXIT"), control[4])];
      const resolve = waiting.get(tag?.encoded);
      if (resolve) resolve(reply);
      else received.push(message ?? new Tuple(control));
    }
    for (const resolve of waiting.values()) resolve(tuple(atom("EXIT"), atom("noconnection")));
  })();

  const signal = (...control) => socket.write(packetOf(tuple(...control)));
  const send = (to, message) => {
    const control = to instanceof Pid ? tuple(SIGNAL.send, atom(""), to) : tuple(SIGNAL.sendToName, self, atom(""), to);
    socket.write(packetOf(control, message));
  };
  /** As CouchDB's ioq calls: the reply, or `{'EXIT', Reason}`. */
  const call = async (to, request) => {
    const reference = newReference();
    const reply = new Promise((resolve) => waiting.set(reference.encoded, resolve));
    signal(SIGNAL.monitor, self, to, reference);
    send(to, tuple(atom("$gen_call"), tuple(self, reference), request));
    await reply;
    waiting.delete(reference.encoded);
    signal(SIGNAL.demonitor, self, to, reference);
    return reply;
  };
  const cast = (to, request) => send(to, tuple(atom("$gen_cast"), request));
  return { socket, self, newPid, signal, send, call, cast, received, closed };
}
