//! Switch-off test: is the product rightly named?
//! It must vanish without each source that its name involves, stay without the others, and move
//! with the interferer as its name says. After Sinkevich and Mordachev, section V.A.

import "std/validity" as validity;

verdict_is_about("the measurement");
let bench = validity::start();
let naming = validity::switch_off(bench.products, bench.tones)[0];
output("naming", naming, "The product's name is");
let name = bench.products[0].formula;
finding(switch naming {
    "right" => `The line behaves as ${name} should, so its name is right.`,
    "wrong" => `The line does not behave as ${name} should, so it is something else.`,
    _ => `The checks do not tell whether the line is ${name}. See their reasons.`,
});
// This test says what the product is, not where it arises.
output("source", "unknown", "Source of the products");
