// Prints what `sightline cull --json` does, from wasm: node cull.mjs MODULE.js LEVEL.glb SCENARIO.json

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";

const PASSES = 7;

const [module, level, scenarioPath] = process.argv.slice(2);
const { Bench } = createRequire(import.meta.url)(resolve(module));
const scenario = readFileSync(scenarioPath, "utf8");
const bench = new Bench(readFileSync(level), scenario);

/** @type {{kept: number[], micros: number}[]} */
const views = JSON.parse(scenario).views.map(() => ({ kept: [], micros: Infinity }));
for (let pass = 0; pass < PASSES; pass++) {
  for (const [index, view] of views.entries()) {
    const start = performance.now();
    const kept = bench.cull(index);
    view.micros = Math.min(view.micros, 1e3 * (performance.now() - start));
    view.kept = Array.from(kept.sort());
  }
}
console.log(JSON.stringify({ instructions: Bench.instructions(), views }));
