//! Validity of a reverse intermodulation measurement.
//! Three checks tell whether a product is rightly named, and whether it arises in the transmitter,
//! in the analyzer or elsewhere in the set-up. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

verdict_is_about("the measurement");
let bench = validity::start();
output("source", validity::verify(bench.products, bench.tones)[0], "Source of the products");
