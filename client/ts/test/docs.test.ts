import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";

import ts from "typescript";

import { patienceMs, readShared, serve, shared } from "./harness.js";

test("the examples print what their comments say", async (t) => {
  const server = await serve(t);
  const pagesIn = (dir: string) => readdirSync(shared(dir)).filter((name) => name.endsWith(".md")).map((name) => readShared(dir + name));
  const pages = ["ts/", "../docs/", "../"].flatMap(pagesIn).join("\n");
  const examples = [...pages.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code = ""]) => code);
  assert.ok(examples.length >= 4);
  for (const example of examples) {
    const local = example
      .replace("@darterdb/client", new URL("../src/index.js", import.meta.url).href)
      .replace(/(localhost|127\.0\.0\.1):6379/g, server.address);
    assert.ok(local.includes(server.address), `an example must connect to localhost:6379:\n${example}`);
    const code = ts.transpile(local, { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 });
    await server.ask("FLUSHALL");
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", code], { timeout: patienceMs });
    assert.equal(stdout, [...example.matchAll(/console\.log\(.*; \/\/ (.*\n)/g)].map(([, line]) => line).join(""));
  }
});
