//! Bringing the DUT up, whether it is a transmitter or an amplifier driven by generators.
import "std/product" as product;

export const LAPSE = "has the transmitter timed out, or turned its power down?";
export const RESUMED = "the run was resumed between two readings of the carrier";
export const LOOSE = "has its generator tripped, or a cable come off?";

// An amplifier's drive starts this far under its generator's limit.
const DRIVE_BACKOFF = 40.dB;
// The RBW for quick readings is this fraction of the carrier's frequency, or LEAST_WATCH_RBW.
const WATCH_RBW_FRACTION = 5e-6;
const LEAST_WATCH_RBW = 1.kHz;

/// Switches the transmitter on. An amplifier whose drive nobody has set is driven up to the
/// transmitter's power.
/// Example: transmitter::start();
fn start() {
    let needs_drive = has_role("carrier") && !generator("carrier").level_is_set;
    if needs_drive {
        let drive = generator("carrier");
        drive.level = drive.max_level - global::DRIVE_BACKOFF;
    }
    action("transmitter_on");
    if needs_drive {
        set_power(transmitter().power);
    }
}

/// The carrier's measured `frequency` and `level`. It is looked for within 50 ppm of the nominal
/// one, with whatever RBW the analyzer has.
/// Example: transmitter::start(); print(transmitter::carrier().level);
fn carrier() {
    let f_t = transmitter().frequency;
    analyzer("analyzer").peak_near(f_t, product::SEARCH_FRACTION * f_t)
}

/// Sets the analyzer for quick readings of the carrier.
/// Example: transmitter::watch_carrier();
fn watch_carrier() {
    let scaled = global::WATCH_RBW_FRACTION * transmitter().frequency;
    let rbw = standard_bandwidth(max(scaled, global::LEAST_WATCH_RBW));
    analyzer("analyzer").configure(#{ rbw: rbw, vbw: (), averages: 1 });
}

/// The same as `drive_at`.
/// Example: transmitter::set_drive(-10.dBm);
fn set_drive(level) {
    drive_at(level)
}

/// As `drive_to`, and leaves the analyzer with automatic bandwidths and no averaging.
/// Example: transmitter::start(); transmitter::set_power(13.dBm);
fn set_power(power) {
    analyzer("analyzer").configure(#{ rbw: (), vbw: (), averages: 1 });
    drive_to(power)
}

/// Makes the procedure inconclusive unless the carrier's `level` is the transmitter's power, within
/// the [tolerances](monitor.md#tolerances). A weak transmitter makes weak products.
/// Example: transmitter::start(); transmitter::expect_power(transmitter::carrier().level);
fn expect_power(level) {
    let error = level.as_read - transmitter().power;
    let problem = `the carrier reads ${level}, `
        + `and the transmitter's power is ${transmitter().power}: `
        + "check the transmitter, and that the path loss includes any notch filter";
    if error < -tolerance("rated_power") || error > tolerance("excess_power") {
        inconclusive("carrier is at its rated power", problem);
    } else if error > tolerance("rated_power") {
        warn(problem);
    }
    confirm_by_meter(level);
}

/// Reads the carrier with each power meter that has a path in the bench file. Unless they agree
/// with its `level` on the analyzer, the procedure is inconclusive. Returns whether they do.
///
/// ```rhai
/// transmitter::start();
/// print(transmitter::confirm_by_meter(transmitter::carrier().level));
/// ```
fn confirm_by_meter(level) {
    let agrees = true;
    for role in roles() {
        if kind_of(role) != "power_meter" || !path_at(role, transmitter().frequency).is_given {
            continue;
        }
        let metered = power_meter(role).power();
        output("metered_carrier_dbm", metered, "Carrier by the power meter");
        if abs(metered.as_read - level.as_read) > tolerance("rated_power") {
            inconclusive("power meter confirms the carrier",
                `${role} reads ${metered}, and the analyzer ${level}: `
                    + "one of their path losses is wrong");
            agrees = false;
        }
    }
    agrees
}

/// Whether two readings of a tone agree as closely as the monitor requires of the carrier.
/// Example: print(transmitter::is_steady(17.dBm, 16.5.dBm));
fn is_steady(before, after) {
    abs(after.as_read - before.as_read) <= tolerance("carrier_level")
}

/// Reads the carrier, and the interferers in `roles` one at a time. The interferers need a level,
/// and are left off. The monitor watches every script, so a new script does not need this.
///
/// ```rhai
/// transmitter::start();
/// source.level = 0.dBm;
/// print(transmitter::mark(["interferer"]).carrier);
/// ```
fn mark(roles) {
    for role in roles {
        generator(role).off();
    }
    watch_carrier();
    let marks = #{ carrier: carrier().level, resumptions: resumptions() };
    let f1 = product::usual_f1();
    for role in roles {
        let source = generator(role);
        source.frequency = f1;
        source.on();
        marks[role] = analyzer("analyzer").peak_near(f1, product::SEARCH_FRACTION * f1).level;
        source.off();
    }
    marks
}

/// Reads the tones of `mark` again, and returns `confirm_bench()`.
/// Example: transmitter::start(); transmitter::confirm(transmitter::mark([]));
fn confirm(marks) {
    mark(marks.keys().filter(|name| name !in ["carrier", "resumptions"]));
    confirm_bench()
}

/// The same. `judged` has no effect.
/// Example: transmitter::start(); transmitter::confirm(transmitter::mark([]), false);
fn confirm(marks, judged) {
    confirm(marks)
}
