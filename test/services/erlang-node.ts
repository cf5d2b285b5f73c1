/** Real Erlang, from Debian's erlang-base. All of it stays on the loopback address, away from the machine's own epmd. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { temporaryFolder } from "../support/scratch.ts";

/** Evaluates each line of its input, keeps the variables, and prints the value on one line. */
const SHELL = `
  Loop = fun Loop(Bindings) ->
    case io:get_line("") of
      eof -> halt();
      Line ->
        {ok, Tokens, _} = erl_scan:string(Line),
        {ok, Expressions} = erl_parse:parse_exprs(Tokens),
        {value, Value, Next} =
          try erl_eval:exprs(Expressions, Bindings) catch Class:Reason -> {value, {Class, Reason}, Bindings} end,
        io:format("=> ~0tp~n", [Value]),
        Loop(Next)
    end
  end,
  io:setopts([{encoding, unicode}]),
  Loop([]).`;

async function run(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"], ...options });
  const ended = new Promise((resolve) => child.once("close", resolve));
  const kill = async () => void (child.kill("SIGKILL"), await ended);
  onTestFinished(kill);
  await once(child, "spawn").catch((cause) => {
    throw new Error(`${command} cannot be run; install Debian's erlang-base`, { cause });
  });
  return { child, kill };
}

/** It may not be listening yet. */
export function startEpmd(port) {
  return run("epmd", ["-address", "127.0.0.1", "-port", String(port)]);
}

/** A node that only makes connections, and so needs no epmd of its own. `evaluate` gives what Erlang prints. */
export async function startErlang({ epmdPort, cookie, name = "couchdb@127.0.0.1", args = [] }) {
  const flags = "-noshell +S 1 +sbwt none -start_epmd false -dist_listen false -kernel logger_level none".split(" ");
  const home = temporaryFolder();
  const { child, kill } = await run("erl", [...flags, "-name", name, "-setcookie", cookie, ...args, "-eval", SHELL], {
    cwd: home,
    env: { PATH: process.env.PATH, HOME: home, ERL_EPMD_PORT: String(epmdPort) },
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const evaluate = async (expressions: string): Promise<string> => {
    child.stdin.write(`${expressions.replaceAll("\n", " ")}.\n`);
    const { value } = await lines.next();
    if (!value?.startsWith("=> ")) throw new Error(`Erlang said: ${value}`);
    return value.slice(3);
  };
  return { evaluate, kill };
}
