/** The transport against a real Erlang node and a real epmd. */
import { once } from "node:events";
import { describe, expect, onTestFinished, test } from "vitest";
import { createOwnEpmd, EpmdRegistration } from "../../src/shards/erlang/epmd.ts";
import { atom, Float, tuple } from "../../src/shards/erlang/terms.ts";
import { COOKIE, NODE_NAME, startEchoNode } from "../erlang/support.ts";
import { freePort } from "../support/scratch.ts";
import { startEpmd, startErlang } from "./erlang-node.ts";

const NODE = `'${NODE_NAME}'`;
const ECHO = `{echo, ${NODE}}`;
const PING = `net_adm:ping(${NODE})`;
const eventually = (read) => expect.poll(read, { timeout: 60_000 });

async function startRegistered(epmdPort, options = {}) {
  const echo = await startEchoNode(options);
  const registration = new EpmdRegistration({ name: "echo", port: echo.port }, epmdPort, echo.log);
  onTestFinished(() => registration.close());
  const stop = () => (registration.close(), echo.node.close());
  const registered = () => eventually(() => registration.trouble).toBeUndefined();
  return { ...echo, registration, registered, stop };
}

async function startAll({ options = {}, ...erlangOptions } = {}) {
  const epmdPort = await freePort();
  const epmd = await startEpmd(epmdPort);
  const echo = await startRegistered(epmdPort, options);
  const erlang = await startErlang({ epmdPort, cookie: COOKIE, ...erlangOptions });
  await echo.registered();
  return { epmdPort, epmd, echo, erlang, evaluate: erlang.evaluate };
}

describe("a real Erlang node", () => {
  test("finds a hidden node that has the flags of OTP 25 to 28", async () => {
    const { evaluate, echo } = await startAll();
    expect(await evaluate(`{${PING}, nodes(hidden), nodes(visible)}`)).toBe(`{pong,[${NODE}],[]}`);
    expect(echo.node.peerNames).toEqual(["couchdb@127.0.0.1"]);
    const flags = await evaluate(`
      {ok, Socket} = gen_tcp:connect({127,0,0,1}, ${echo.port}, [binary, {packet, 2}, {active, false}]),
      gen_tcp:send(Socket, <<$N, 0:96, 3:16, "a@b">>),
      {ok, <<"sok">>} = gen_tcp:recv(Socket, 0),
      {ok, <<$N, Flags:64, _/binary>>} = gen_tcp:recv(Socket, 0),
      Flags`);
    const mandatory = { otp25: 0x1070f94n, otp26: 0x402000000n, otp27: 0x4000000n };
    for (const wanted of Object.values(mandatory)) expect(BigInt(flags) & wanted).toBe(wanted);
    const published = 1n;
    expect(BigInt(flags) & published).toBe(0n);
  });

  test("gets every kind of term back as it was", async () => {
    const { evaluate, echo } = await startAll();
    const changed = await evaluate(`
      Terms = [0, 255, 256, -1, 1 bsl 31, -(1 bsl 53), 1 bsl 64, 1 bsl 4000, 1.0, -2.5e300, true, null, '', 'é', '😀',
        list_to_atom(lists:duplicate(255, 16#1F600)), <<>>, <<"é😀"/utf8>>, <<255, 0>>, <<1:3>>, [], "text", [1 | 2],
        lists:seq(1, 70000), erlang:make_tuple(300, x), #{a => #{1 => [2]}}, self(), make_ref(), alias(),
        hd(erlang:ports()), fun lists:map/2, fun(X) -> X end, binary:copy(<<"large">>, 1000000),
        lists:foldl(fun(I, Inner) -> [{I, self(), Inner}] end, <<1:3>>, lists:seq(1, 5000))],
      [Term || Term <- Terms ++ [Terms], gen_server:call(${ECHO}, Term, 60000) =/= Term]`);
    expect(changed).toBe("[]");
    await evaluate(`gen_server:cast(${ECHO}, {<<"é"/utf8>>, 1.0, [1000], nil}), gen_server:call(${ECHO}, done)`);
    expect(echo.requests.at(-2)).toEqual(tuple(atom("cast"), tuple("é", new Float(1), [1000], atom("nil"))));
  });

  test("is never left waiting on a call", async () => {
    const { evaluate, echo } = await startAll({ options: { maxPacketBytes: 100_000 } });
    await evaluate(`Call = fun(To, Request) ->
      try gen_server:call(To, Request, infinity) catch exit:{Reason, _} -> {exited, Reason} end end`);
    expect(await evaluate(`Call({nobody, ${NODE}}, 1)`)).toBe("{exited,noproc}");
    expect(await evaluate(`Call(${ECHO}, fail)`)).toBe('{error,<<"as asked">>}');
    expect(await evaluate(`Call(${ECHO}, <<0:8000000>>)`)).toBe('{error,<<"The request is too large">>}');
    expect(await evaluate(`Pid = Call(${ECHO}, {spawn, alone}), Call(Pid, {stop, why})`)).toBe("{exited,why}");
    expect(await evaluate("Call(Pid, 1)")).toBe("{exited,noproc}");
    const waiting = evaluate(`Call(${ECHO}, hang)`);
    await eventually(() => echo.requests.at(-1)).toEqual(atom("hang"));
    await echo.stop();
    expect(await waiting).toBe(`{exited,{nodedown,${NODE}}}`);
  });

  test("links work both ways, and can be undone", async () => {
    const { evaluate, echo, erlang } = await startAll();
    await evaluate(`process_flag(trap_exit, true), Spawn = fun(Link) -> gen_server:call(${ECHO}, {spawn, Link}) end,
      Exit = fun(Pid) -> receive {'EXIT', Pid, Reason} -> Reason end end,
      Down = fun(Pid) -> Ref = monitor(process, Pid), fun() -> receive {'DOWN', Ref, _, _, Why} -> Why end end end`);
    expect(await evaluate("A = Spawn(self()), catch gen_server:call(A, {stop, ours}), Exit(A)")).toBe("ours");
    expect(await evaluate("link(A), Exit(A)")).toBe("noproc");
    expect(
      await evaluate(`Owner = spawn(fun() -> receive stop -> ok end end), B = Spawn(Owner), WaitB = Down(B),
        gen_server:call(B, 1), Owner ! stop, WaitB()`),
    ).toBe("normal");
    await evaluate("Orphan = Spawn(Owner)");
    await eventually(() => echo.exited.length).toBe(3);
    expect(await evaluate("C = Spawn(alone), link(C), exit(C, normal), exit(C, kill), Exit(C)")).toBe("killed");
    // A link that is made again counts only once the unlink before it has been acknowledged.
    expect(
      await evaluate(`D = Spawn(self()), unlink(D), gen_server:call(D, 1), link(D), exit(D, again), Exit(D)`),
    ).toBe("again");

    await evaluate("Kept = Spawn(self()), unlink(Kept), Spawn(self())");
    expect(echo.exited).toHaveLength(5);
    await erlang.kill();
    await eventually(() => echo.node.peerNames).toEqual([]);
    expect(echo.exited).toHaveLength(6);
  });

  test("has its ticks answered", async () => {
    const { evaluate } = await startAll({ args: ["-kernel", "net_ticktime", "4"] });
    const quiet = `pong = ${PING}, monitor_node(${NODE}, true), receive Down -> Down after 6000 -> connected end`;
    expect(await evaluate(quiet)).toBe("connected");
  });

  test("with another cookie, or expecting another name, is refused, and the log says why", async () => {
    const { evaluate, echo } = await startAll({ cookie: "another" });
    expect(await evaluate(PING)).toBe("pang");
    const said = () => echo.logs.map((line) => line.msg).join("\n");
    expect(said()).toContain("its cookie is not the same as ours");
    expect(await evaluate("net_adm:ping('echo@127.0.0.01')")).toBe("pang");
    await eventually(said).toContain(`expect another name than ${NODE_NAME}`);
    expect([echo.requests, JSON.stringify(echo.logs).includes(COOKIE)]).toEqual([[], false]);
  });
});

describe("start-up and restarts", () => {
  test("epmd may start last, and restart", async () => {
    const epmdPort = await freePort();
    const echo = await startRegistered(epmdPort);
    const { evaluate } = await startErlang({ epmdPort, cookie: COOKIE });
    expect(await evaluate(PING)).toBe("pang");
    expect(echo.registration.trouble).toContain("cannot be reached");
    for (let round = 0; round < 2; round++) {
      const epmd = await startEpmd(epmdPort);
      await echo.registered();
      expect(await evaluate(`disconnect_node(${NODE}), ${PING}`)).toBe("pong");
      await epmd.kill();
      await eventually(() => echo.registration.trouble).toBeDefined();
      expect(await evaluate(`gen_server:call(${ECHO}, connected)`)).toBe("connected");
    }
  });

  test("a successor waits for the name, and knows none of its forerunner's pids", async () => {
    const { evaluate, echo, epmdPort } = await startAll();
    await evaluate(`Old = gen_server:call(${ECHO}, {spawn, alone}), monitor_node(${NODE}, true)`);
    const successor = await startRegistered(epmdPort);
    await successor.registration.firstTry;
    expect(successor.registration.trouble).toContain("already has a node named echo");
    await echo.stop();
    await successor.registered();
    await evaluate(`receive {nodedown, _} -> gen_server:call(${ECHO}, {spawn, alone}) end`);
    expect(await evaluate("catch gen_server:call(Old, 1, infinity)")).toMatch(/^{'EXIT',{noproc,/);
  });

  test("the Erlang node may restart", async () => {
    const { erlang, epmdPort } = await startAll();
    expect(await erlang.evaluate(PING)).toBe("pong");
    await erlang.kill();
    expect(await (await startErlang({ epmdPort, cookie: COOKIE })).evaluate(PING)).toBe("pong");
  });

  test("on a machine without epmd, the node can answer in its place", async () => {
    const echo = await startEchoNode();
    const epmd = createOwnEpmd({ name: "echo", port: echo.port });
    await once(epmd.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void epmd.close());
    const { evaluate } = await startErlang({ epmdPort: epmd.address().port, cookie: COOKIE });
    expect(await evaluate(`{${PING}, net_adm:ping('other@127.0.0.1'), net_adm:names({127,0,0,1})}`)).toBe(
      `{pong,pang,{ok,[{"echo",${echo.port}}]}}`,
    );
  });
});
