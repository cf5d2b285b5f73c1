import { globSync } from "node:fs";
import { expect, test } from "vitest";
import { read, ROOT } from "../docs/pages.ts";

const manifest = JSON.parse(read("package.json"));
const lock = JSON.parse(read("package-lock.json"));

/** The packages that src/ loads by name when it runs. */
function packagesLoaded(): string[] {
  const loading =
    /(?:^import (?!type )[^;]*?from |\bimport\(|\brequire\(|Require\(import\.meta\.url\)\()"([^".][^"]*)"/gm;
  const specifiers = globSync("src/**/*.ts", { cwd: ROOT }).flatMap((path) => [...read(path).matchAll(loading)]);
  const names = specifiers.map(([, specifier]) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0]);
  return [...new Set(names)].filter((name) => !name.startsWith("node:"));
}

test("the dependencies are just the packages that the sources load", () => {
  expect(Object.keys(manifest.dependencies).sort()).toEqual(packagesLoaded().sort());
});

test("the lock file is that of package.json, and names no registry", () => {
  for (const key of ["version", "dependencies", "optionalDependencies", "devDependencies"])
    expect(lock.packages[""][key], key).toEqual(manifest[key]);
  expect(Object.keys(lock.packages).filter((path) => lock.packages[path].resolved)).toEqual([]);
});

test("NOTICE is shipped, and names each table of data that is", () => {
  expect(manifest.files).toEqual(expect.arrayContaining(["NOTICE", "docs"]));
  const tables = globSync("*", { cwd: `${ROOT}/src/analysis/data` }).filter((name) => name !== "README.md");
  expect(tables.length).toBeGreaterThan(5);
  expect(tables.filter((name) => !read("NOTICE").includes(name))).toEqual([]);
});

test("the Homebrew formula installs this version's tarball", () => {
  expect(read("conf/couch-fti.rb")).toContain(`/${manifest.name}-${manifest.version}.tgz"`);
});

test("the Homebrew formula lets install scripts run, since the sandbox is compiled where it has no binary", () => {
  expect(read("conf/couch-fti.rb").match(/std_npm_args.*/g)).toEqual(["std_npm_args(ignore_scripts: false)"]);
});
