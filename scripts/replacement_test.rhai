//! Replacement test: does the product arise in the transmitter?
//! With a cleaner source of the same level in the transmitter's place, it must drop by 10 dB or
//! more. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

let bench = validity::start();
let source = validity::replacement(bench.products, bench.tones)[0];
output("source", source);
if source == "setup" {
    note("It stays, so the set-up makes it. `attenuator_test` tells whether the analyzer does.");
} else {
    note(validity::advice(source));
}
