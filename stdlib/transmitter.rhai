//! Bringing the unit under test up, whether it is a transmitter or an amplifier driven by generators.
import "std/product" as product;

export const LAPSE = "has the transmitter timed out, or turned its power down?";
export const RESUMED = "the run was resumed between two readings of the carrier, so a lapse just before the break would not show";
export const LOOSE = "has its generator tripped, or a cable come off?";

/// Switches the transmitter on. An amplifier whose drive nobody has set is driven up to the
/// bench file's power.
/// Example: transmitter::start();
fn start() {
    let needs_drive = has_role("carrier") && !generator("carrier").level_is_set;
    if needs_drive {
        let drive = generator("carrier");
        drive.level = drive.max_level - 40.dB;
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
    analyzer("analyzer").peak_near(f_t, 50e-6 * f_t)
}

/// Sets the analyzer for quick readings of the carrier.
/// Example: transmitter::watch_carrier();
fn watch_carrier() {
    analyzer("analyzer").configure(#{ rbw: standard_bandwidth(max(5e-6 * transmitter().frequency, 1.kHz)), vbw: (), averages: 1 });
}

/// Sets the `carrier` generator to `level` at the amplifier's input. Spur generators follow it,
/// as far as their limits allow.
/// Example: transmitter::set_drive(-10.dBm);
fn set_drive(level) {
    let drive = generator("carrier");
    let change = level - drive.level;
    drive.level = level;
    for role in roles().filter(|role| role.starts_with("spur")) {
        let spur = generator(role);
        if spur.level_is_set {
            spur.level = min(spur.level + change, spur.max_level);
        }
    }
}

/// Steps the `carrier` generator until the amplifier gives `power` within 0.05 dB, or can give no
/// more. Returns the level reached.
/// Example: transmitter::start(); transmitter::set_power(13.dBm);
fn set_power(power) {
    let drive = generator("carrier");
    watch_carrier();
    let level = carrier().level;
    let slope = 1.0;
    for attempt in 0..40 {
        if !level.is_sound {
            throw `the carrier reads ${level}, so its power cannot be set: is the amplifier on and connected?`;
        }
        let error = power - level;
        // Small steps upwards, since the gain may not be what it seems.
        let step = max(min(error / slope, min(3.dB, drive.max_level - drive.level)), -10.dB);
        let saturated = slope < 0.02 && error > 0.dB;
        if abs(error) <= 0.05.dB || abs(step) < 0.01.dB || saturated {
            break;
        }
        set_drive(drive.level + step);
        let next = carrier().level;
        slope = max((next.as_read - level) / step, 0.01);
        level = next;
    }
    analyzer("analyzer").configure(#{ rbw: () });
    if abs(power - level.as_read) > 0.5.dB {
        warn(`the amplifier gives ${level}, not the ${power} wanted`);
    }
    level
}

/// Holds the carrier's `level` against the bench file's power: 1.5 dB off is a warning, and 6 dB inconclusive.
/// Example: transmitter::start(); transmitter::expect_power(transmitter::carrier().level);
fn expect_power(level) {
    let error = abs(level.as_read - transmitter().power);
    let problem = `the carrier reads ${level}, not the bench file's ${transmitter().power}: check the transmitter, and that the path loss includes any notch filter`;
    if error > 6.dB {
        inconclusive("carrier is at its rated power", problem);
    } else if error > 1.5.dB {
        warn(problem);
    }
}

/// Whether two readings of a tone agree within 1 dB.
/// Example: print(transmitter::is_steady(17.dBm, 16.5.dBm));
fn is_steady(before, after) {
    abs(after.as_read - before.as_read) <= 1.dB
}

/// Reads the carrier, and the interferers in `roles` one at a time, ahead of a measurement that does
/// not show them. The interferers need a level, and are left off.
/// Example: transmitter::start(); source.level = 0.dBm; print(transmitter::mark(["interferer"]).carrier);
fn mark(roles) {
    for role in roles {
        generator(role).off();
    }
    watch_carrier();
    let marks = #{ carrier: carrier().level };
    for role in roles {
        let source = generator(role);
        source.frequency = product::usual_f1();
        source.on();
        marks[role] = analyzer("analyzer").peak_near(source.frequency, 50e-6 * source.frequency).level;
        source.off();
    }
    marks + #{ resumptions: resumptions() }
}

/// Reads the tones of `mark` again. If the carrier has changed or an interferer has gone, what was
/// measured in between is inconclusive, as it is if the run was resumed. Returns whether all is well.
/// Example: transmitter::start(); transmitter::confirm(transmitter::mark([]));
fn confirm(marks) {
    confirm(marks, true)
}

/// Likewise. Where what was measured is not `judged` against limits, a resumption is only a warning.
/// Example: transmitter::start(); transmitter::confirm(transmitter::mark([]), false);
fn confirm(marks, judged) {
    let roles = marks.keys().filter(|name| name !in ["carrier", "resumptions"]);
    let now = mark(roles);
    let lost = roles.find(|role| marks[role].is_sound && now[role].as_read < marks[role].as_read - 6.dB);
    if !is_steady(marks.carrier, now.carrier) {
        inconclusive("carrier is steady", `it went from ${marks.carrier} to ${now.carrier}: ${global::LAPSE}`);
    } else if lost != () {
        inconclusive(`${lost} is steady`, `it went from ${marks[lost]} to ${now[lost]}: ${global::LOOSE}`);
    } else if now.resumptions == marks.resumptions {
        return true;
    } else if judged {
        inconclusive("carrier is steady", global::RESUMED);
    } else {
        warn(global::RESUMED);
    }
    false
}
