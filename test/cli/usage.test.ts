import { readFileSync, statSync } from "node:fs";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/command-table.ts";
import { commandHelp } from "../../src/cli/terminal/help.ts";
import { printable } from "../../src/cli/terminal/output.ts";
import { ProgressBar } from "../../src/cli/terminal/progress.ts";
import { loadSettings } from "../../src/config/load.ts";
import { MAIN, runCommand } from "../support/daemon.ts";
import { freePort, temporaryFolder } from "../support/scratch.ts";

test("--version and --help", async () => {
  const { version } = JSON.parse(readFileSync("package.json", "utf8"));
  expect(await runCommand(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  const { code, stdout } = await runCommand(["--help"]);
  expect(code).toBe(0);
  for (const name of COMMANDS.keys()) expect(stdout).toMatch(new RegExp(`^  ${name} `, "m"));
  expect((await runCommand(["search", "-h"])).stdout).toBe(`${commandHelp("search", COMMANDS.get("search"))}\n`);
});

test("docs/commands.md has every command and every option", () => {
  const manual = readFileSync("docs/commands.md", "utf8");
  for (const [name, { flags }] of COMMANDS) {
    const section = manual.split(`\n## ${name}\n`)[1].split("\n## ")[0];
    for (const flag of Object.keys(flags)) expect(manual.split("\n## ")[0] + section, name).toContain(`--${flag}`);
  }
});

test.each([
  [["serv"], 'there is no command "serv"; did you mean serve?'],
  [["--couch=http://a:hunter2@b"], "a command must come first"],
  [["serve", "--confg", "x"], "serve has no option --confg; did you mean --config?"],
  [["serve", "--config"], "--config needs a value"],
  [["serve", "--config", "absent.ini"], "cannot read absent.ini: there is no such file"],
  [["serve", "--couch", "a:hunter2@b"], "--couch: url must be a URL"],
  [["serve", "--port", "x"], "--port: port must be a port number"],
  [["search", "db"], "search takes DB DDOC/INDEX QUERY"],
  [["search", "db", "index", "q"], "name the index as DDOC/INDEX"],
  [["search", "db", "d/i", "q", "--limit", "x"], "--limit must be a whole number, 0 or more"],
  [["search", "db", "d/i", "-q"], "or put -- before an operand"],
  [["status", "--zzz"], "status has no option --zzz; see couch-fti status --help\n"],
  [["check", "--server", "other"], 'the settings name no CouchDB "other"'],
  [["check", "--sample", "0"], "--sample must be a whole number, 1 or more"],
])("%j is refused in one line", async (args, message) => {
  const { code, stdout, stderr } = await runCommand(args, { cwd: temporaryFolder() });
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(stderr).toMatch(/^couch-fti: .*\n$/);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain("hunter2");
});

test("a missing folder and an absent CouchDB are told in plain words", async () => {
  const cwd = temporaryFolder();
  expect(await runCommand(["init", "absent/a.ini"], { cwd })).toMatchObject({
    code: 1,
    stderr: "couch-fti: cannot write absent/a.ini: no such file or directory (ENOENT)\n",
  });
  expect(await runCommand(["check", "--couch", `http://127.0.0.1:${await freePort()}`], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("cannot be reached: connect ECONNREFUSED"),
  });
});

test("with --json a failure is JSON too", async () => {
  const { stdout } = await runCommand(["status", "--json", "--config", "absent.ini"]);
  expect(JSON.parse(stdout)).toEqual({ error: "bad_setting", reason: expect.stringContaining("absent.ini") });
});

test("a Node that is too old is told so", () => {
  const pretend = 'data:text/javascript,Object.defineProperty(process.versions,"node",{value:"22.11.0"})';
  const { status, stderr } = spawnSync(process.execPath, ["--import", pretend, MAIN, "--help"], { encoding: "utf8" });
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: "couch-fti: Node 22.12 or later is needed, and this is Node 22.11.0\n",
  });
});

test("init writes a private file that holds the URL, and replaces none unasked", async () => {
  const cwd = temporaryFolder();
  const file = join(cwd, "couch-fti.ini");
  expect((await runCommand(["init", "--couch", "http://me:a #b@db:1"], { cwd })).code).toBe(0);
  expect(statSync(file).mode & 0o077).toBe(0);
  expect(await runCommand(["init"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") });
  expect(loadSettings({ file }).settings.servers.get("local").url).toBe("http://me:a%20%23b@db:1/");
  expect((await runCommand(["init", "--force"], { cwd })).code).toBe(0);
  expect(readFileSync(file, "utf8")).not.toContain("db:1");
});

test("the time left follows the rate that the bar has seen", () => {
  const written = [];
  const bar = new ProgressBar("db d/i", { isTTY: true, columns: 80, write: (text) => written.push(text) });
  bar.update(1000, 9000, 0);
  bar.update(2500, 7500, 15_000);
  bar.update(2600, undefined, 16_000);
  expect(written).toEqual([
    "\rdb d/i [##----------------------] 10% of 10,000\x1b[K",
    "\rdb d/i [######------------------] 25% of 10,000, 1 min 15 s left\x1b[K",
    "\rdb d/i 2,600 changes read\x1b[K",
  ]);
});

test("text from documents cannot steer the terminal", () => {
  expect(printable("a\x1b[2J\nb\x9b\u202eé")).toBe("a\\u001b[2J b\\u009b\\u202eé");
});
