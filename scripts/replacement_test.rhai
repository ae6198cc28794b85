//! Replacement test: does the product arise in the transmitter?
//! With a cleaner source of the same level in the transmitter's place, it must drop by 10 dB or
//! more. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

verdict_is_about("the measurement");
let bench = validity::start();
let source = validity::replacement(bench.products, bench.tones)[0];
output("source", source, "Source of the products");
let name = bench.products[0].formula;
if source == "setup" {
    finding(name + " stays, so the set-up makes it. `attenuator_test` tells which part.");
} else {
    finding(`${name}: ${validity::advice(source)}`);
}
