//! Attenuator test: does the analyzer make the product?
//! With a 3 dB pad before the analyzer, a product from outside drops by 3 dB, and the analyzer's
//! own by up to 9 dB. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

verdict_is_about("the measurement");
let bench = validity::start();
let place = validity::attenuator(bench.products, bench.tones)[0];
output("source", if place == "analyzer" { "analyzer" } else { "unknown" },
    "Source of the products");
let name = bench.products[0].formula;
if place == "outside" {
    finding(name + " arises before the analyzer. `replacement_test` tells where.");
} else {
    finding(`${name}: ${validity::advice(place)}`);
}
