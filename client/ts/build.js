// node build.js [DIR]: compiles the package as ESM and as CommonJS, each with its types.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { argv, execPath } from "node:process";

const out = resolve(argv[2] ?? join(import.meta.dirname, "dist"));
const tsc = (...args) =>
  execFileSync(execPath, ["node_modules/typescript/bin/tsc", ...args], { cwd: import.meta.dirname, stdio: "inherit" });

tsc("--outDir", join(out, "esm"));
tsc("--outDir", join(out, "cjs"), "--module", "commonjs", "--noCheck");
writeFileSync(join(out, "cjs", "package.json"), '{ "type": "commonjs" }\n');
