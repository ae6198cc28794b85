//! Check of the bench, before it judges a transmitter.
//! A short in the transmitter's place shows whether the interferer reaches the port at its set
//! level. With the transmitter back, the carrier's power and the bench's own intermodulation floor
//! are read. Later reports on this bench say when this check last passed.
import "std/attenuation" as attenuation;
import "std/paths" as paths;

let coupling = param("coupling", 30.dB,
    "Interferer under the carrier, at the port", #{ min: 0.dB });
let offset = param("offset", 75.kHz, "Interferer offset from the carrier", #{ min: 10.kHz });
let tolerance = param("tolerance", 2.dB,
    "Largest error of the interferer's level", #{ min: 0.dB, max: 6.dB });
let least_floor = param("floor", 50.dB,
    "How far under the carrier the bench's own products have to be");
let use_reference = param("reference", is_automated("reference_in"),
    "Read the floor with a clean source in the transmitter's place");

verdict_is_about("the bench");

// 1. A short sends the interferer back to the analyzer, through both paths.
action("transmitter_off");
let f1 = transmitter().frequency + offset;
let inward = path_at("interferer", f1).loss;
let expected = inward + path_at("analyzer", f1).loss;
let level = transmitter().power - coupling + inward;
let round_trip = || measure_loss("interferer", "analyzer", [f1], level)[0];
let measured = paths::with_fixture("short", (), round_trip);
let error = expected - measured;
output("level_error_db", error, "Error of the interferer's level");
finding(`The interferer's level at the port is off by ${error.round_to(0.1.dB)}.`);
let level_is_right = false;
test "Interferer level" {
    let advice = `both paths together lose ${measured}, and the bench file says ${expected}: `
        + "look for a forgotten pad or a loose cable, or measure the paths with `path_loss`";
    let limits = #{ min: -tolerance, max: tolerance, uncertainty: 0.dB, if_failed: advice };
    level_is_right = check("error at the port", error, limits);
}
if !level_is_right {
    record_bench_check("wrong_level");
    exit();
}

// 2. The carrier passes only the analyzer's path, so its power checks that path alone.
if use_reference {
    defer(|| action("reference_out"));
    action("reference_in");
}
let tones = attenuation::start_unchecked(());
let carrier_is_right = false;
test "Carrier" {
    carrier_is_right = paths::check_carrier(tones.level);
}

// 3. The floor is the strongest product that the bench makes itself, or else its noise.
let floor_is_low = false;
test "Intermodulation floor" {
    let floor = attenuation::bench_floor(tones, offset, coupling, use_reference);
    output("floor_db", floor, "Floor under the carrier");
    let advice = "`validity` tells which part of the bench makes the product";
    let limit = #{ min: least_floor, uncertainty: 0.dB, if_failed: advice };
    floor_is_low = floor != () && check("under the carrier", floor, limit);
}
if !use_reference {
    note("The floor covers the analyzer's noise and its own products. "
        + "Those of the generator and the circulator show only with a clean source: "
        + "`--set reference=true`.");
}
record_bench_check(if carrier_is_right && floor_is_low { "passed" } else { "failed" });
