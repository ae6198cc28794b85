//! Attenuator test: does the analyzer make the product?
//! With a 3 dB pad before the analyzer, a product from outside drops by 3 dB, and the analyzer's
//! own by up to 9 dB. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

let bench = validity::start();
let finding = validity::attenuator(bench.products, bench.tones)[0];
output("source", if finding == "analyzer" { "analyzer" } else { "unknown" });
if finding == "outside" {
    note("It arises before the analyzer. `replacement_test` tells whether in the transmitter.");
} else {
    note(validity::advice(finding));
}
