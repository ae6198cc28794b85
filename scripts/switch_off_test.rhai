//! Switch-off test: is the product rightly named?
//! It must vanish without each source that its name involves, stay without the others, and move
//! with the interferer as its name says. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

verdict_is_about("the measurement");
let bench = validity::start();
output("naming", validity::switch_off(bench.products, bench.tones)[0], "The product's name is");
// This test says what the product is, not where it arises.
output("source", "unknown", "Source of the products");
