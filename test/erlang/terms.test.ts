import { describe, expect, test } from "vitest";
import { Decoder, MAX_DEPTH, MAX_ITEMS, TermError } from "../../src/shards/erlang/decoder.ts";
import { encode } from "../../src/shards/erlang/encoder.ts";
import { PacketReader, uint32 } from "../../src/shards/erlang/packets.ts";
import { atom, Float, ImproperList, Opaque, Pid, TAG, tuple, Tuple } from "../../src/shards/erlang/terms.ts";
import { seeded } from "../support/random.ts";

const decode = (bytes) => new Decoder(Buffer.from(bytes)).read();

const LEAVES = [
  ...["", "fox", "\ufeffé😀\ufffd", "long ".repeat(60), Uint8Array.of(0xff, 0x61), true, false, null, []],
  ...[0, 255, 256, -1, 2 ** 31 - 1, -(2 ** 31), 2 ** 31, -Number.MAX_SAFE_INTEGER, 2n ** 53n, -(10n ** 40n)],
  ...[new Float(1), new Float(-0), new Float(5e-324), atom(""), atom("nil"), atom("é".repeat(200))],
  new Pid("a@b", 2 ** 32 - 1, 1, 5),
  new Opaque("Z\0\x02w\x03a@b\0\0\0\x05abcdefgh"),
  new Opaque("t\0\0\0\x01a\x01h\x01j"),
  new Opaque("qw\x05listsw\x03mapa\x02"),
  new Opaque("M\0\0\0\x01\x03\xe0"),
  new Opaque("xw\x03a@b12345678\0\0\0\x05"),
];

function randomTerm(random, depth = 0) {
  if (depth > 3 || random.chance(0.35)) return random.pick(LEAVES);
  const items = random.list(1, 5, () => randomTerm(random, depth + 1));
  return random.pick([items, new Tuple(items), new ImproperList(items, atom("tail"))]);
}

describe("the term codec", () => {
  test("reads the bytes that Erlang's term_to_binary gives", () => {
    // {ok, <<"é">>, [1.5, -2], "ab", 4294967296}
    const hex = "8368056400026f6b6d00000002c3a96c00000002463ff800000000000062fffffffe6a6b000261626e05000000000001";
    expect(decode(Buffer.from(hex, "hex"))).toStrictEqual(
      tuple(atom("ok"), "é", [new Float(1.5), -2], [97, 98], 2 ** 32),
    );
  });

  test("gives back what it was given", () => {
    const large = [new Tuple(Array(300).fill(1)), ["é".repeat(70_000), "after"], Array(30_000).fill("abc")];
    for (const term of [...LEAVES, ...large]) expect(decode(encode([term]))).toStrictEqual(term);
    for (let seed = 0; seed < 300; seed++) {
      const term = randomTerm(seeded(seed));
      expect(decode(encode([term])), `seed ${seed}`).toStrictEqual(term);
    }
  });

  test("refuses numbers that Erlang does not have", () => {
    for (const term of [new Float(NaN), new Float(Infinity), 1.5]) expect(() => encode([term])).toThrow(RangeError);
    expect(() => decode([131, TAG.float, 0x7f, 0xf0, 0, 0, 0, 0, 0, 0])).toThrow("not finite");
  });

  test("leaves what is too deep undecoded, and reads on after it", () => {
    const nested = Buffer.concat([Buffer.alloc(2 * 500_000, Buffer.of(TAG.smallTuple, 1)), Buffer.of(TAG.emptyList)]);
    const bytes = Buffer.concat([Buffer.of(131, TAG.smallTuple, 2), nested, Buffer.of(TAG.byteInteger, 7)]);
    const whole = decode(bytes);
    let depth = 0;
    let term = whole;
    for (; term instanceof Tuple; term = term.items[0]) depth++;
    expect([depth, term.constructor, whole.items[1]]).toEqual([MAX_DEPTH + 1, Opaque, 7]);
    expect(encode([whole]).equals(bytes)).toBe(true);
  });

  test("refuses more items than its limit, and lengths that the bytes do not bear out", () => {
    expect(() => decode([131, TAG.list, ...uint32(MAX_ITEMS + 1)])).toThrow(`more than ${MAX_ITEMS} items`);
    for (const tag of [TAG.list, TAG.largeTuple, TAG.binary, TAG.map, TAG.largeBigInteger, TAG.fun]) {
      expect(() => decode([131, tag, ...uint32(1_000_000), TAG.emptyList])).toThrow("cut short");
    }
  });

  test("meets damaged bytes with a term or a TermError, and nothing else", () => {
    const outcomes = { read: 0, refused: 0 };
    for (let seed = 0; seed < 20_000; seed++) {
      const random = seeded(seed);
      const bytes = [...encode([randomTerm(random, 2)])];
      for (let edits = random.int(1, 3); edits > 0; edits--) {
        const added = random.list(0, 2, () =>
          random.pick([0, 255, random.int(0, 255), random.pick(Object.values(TAG))]),
        );
        bytes.splice(random.int(1, bytes.length), random.pick([0, 1, added.length, 1000]), ...added);
      }
      let term;
      try {
        term = decode(bytes);
      } catch (thrown) {
        if (!(thrown instanceof TermError)) throw new Error(`seed ${seed}`, { cause: thrown });
        outcomes.refused++;
        continue;
      }
      outcomes.read++;
      const again = encode([term]);
      if (!encode([decode(again)]).equals(again)) throw new Error(`seed ${seed} cannot be sent back`);
    }
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(2000);
  });
});

test("packets are found however the stream is cut, also after an oversized one", () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed);
    const bodies = random.list(1, 8, () =>
      Buffer.from(random.list(0, random.pick([0, 20, 90]), () => random.int(0, 255))),
    );
    const stream = Buffer.concat(bodies.flatMap((body) => [uint32(body.length), body]));
    const reader = new PacketReader();
    reader.framing = { lengthBytes: 4, maxBytes: 40, headBytes: 8 };
    const found = [];
    for (let start = 0; start < stream.length;) {
      reader.push(stream.subarray(start, (start += random.int(1, random.pick([3, 200])))));
      for (let packet; (packet = reader.next());) found.push(packet);
    }
    const expected = bodies.map((body) =>
      body.length > 40 ? { bytes: body.subarray(0, 8), isOversized: true } : { bytes: body, isOversized: false },
    );
    expect(found, `seed ${seed}`).toEqual(expected);
  }
});
