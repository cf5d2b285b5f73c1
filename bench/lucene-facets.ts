// Runs LuceneFacets.java, which counts tags on the rows of features.ts.
import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { mavenArtifact } from "../test/support/maven.ts";
import { PASSES, WARM_UP_MS } from "./in-process.ts";

export const LUCENE_VERSION = "10.6.0";

/** `rows` are lines of an id, a text and tags, with tabs between. Each query is words, any of which may match. */
export async function luceneFacets(folder: string, rows: string[], queries: string[][]) {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "java") : "java";
  const banner = spawnSync(java, ["-version"], { encoding: "utf8" }).stderr ?? "";
  if (!(Number(/version "(\d+)/.exec(banner)?.[1]) >= 21))
    throw new Error("Lucene 10 needs Java 21 or later: set JAVA_HOME, or pass --no-lucene");
  const jars = [];
  for (const name of ["core", "facet"])
    jars.push(await mavenArtifact(`org.apache.lucene:lucene-${name}:${LUCENE_VERSION}`));
  writeFileSync(join(folder, "rows"), rows.join("\n"));
  const options = ["-Xmx2g", "--add-modules", "jdk.incubator.vector", "--enable-native-access=ALL-UNNAMED"];
  const source = fileURLToPath(new URL("LuceneFacets.java", import.meta.url));
  const input = [folder, WARM_UP_MS * 3, PASSES, ...queries.map((words) => words.join(" "))].map(String);
  const output = execFileSync(java, [...options, "-cp", jars.join(delimiter), source, ...input], { encoding: "utf8" });
  return output
    .trim()
    .split("\n")
    .map((line) => {
      const [ms, total, commonest] = line.split(" ").map(Number);
      return { ms, total, commonest };
    });
}
