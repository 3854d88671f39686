// Runs a test binary under Node. This target has no output: a failure is a trap, whose stack names the test.

import { readFileSync } from "node:fs";

Error.stackTraceLimit = 40;
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));
const start = performance.now();
process.exitCode = instance.exports.main(0, 0);
console.log(`${process.exitCode === 0 ? "passed" : "failed"} in ${((performance.now() - start) / 1e3).toFixed(1)} s`);
