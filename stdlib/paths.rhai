//! The steps of `path_loss` and `bench_check`. A set of `losses` is a map from each role to its
//! loss at each frequency.
import "std/transmitter" as tx;

// A passive path that reads a gain up to this has no loss, within the instruments' accuracy.
const GAIN_ALLOWANCE = 0.3.dB;
// Leakage 10 dB under the reflected signal makes a short and an open differ by this much.
const MOST_RIPPLE = 6.dB;

/// The roles of one kind, as `kind_of` names it.
/// Example: print(paths::of_kind("analyzer"));
fn of_kind(kind) {
    roles().filter(|role| kind_of(role) == kind)
}

/// The generators that feed the transmitter's `"output"`, or an amplifier's `"input"`.
/// Example: print(paths::generators_at("output"));
fn generators_at(port) {
    let feeds_input = |role| role == "carrier" || role.starts_with("spur");
    of_kind("generator").filter(|role| feeds_input.call(role) == (port == "input"))
}

/// Stops the run before any cable is moved, if a table in the bench file does not reach from
/// `start` to `stop`.
/// Example: paths::check_range(1.GHz, 3.GHz);
fn check_range(start, stop) {
    for role in roles().filter(|role| kind_of(role) != "device") {
        try {
            path_at(role, start);
            path_at(role, stop);
        } catch {
            throw `the path_loss of ${role} does not reach from ${start} to ${stop}, `
                + "and the limits need it: "
                + "replace the table by a rough constant first, or narrow the range";
        }
    }
}

/// Returns what `work` gives with the fixture `"probe"`, `"short"` or `"open"` in the transmitter's
/// place. `value`, unless it is `()`, goes to the action. The fixture is taken out again, also
/// after an error.
///
/// ```rhai
/// let round_trip = || measure_loss("interferer", "analyzer", [2.GHz], 0.dBm);
/// print(paths::with_fixture("short", (), round_trip));
/// ```
fn with_fixture(fixture, value, work) {
    let in_place = true;
    defer(|| if in_place { action(`${fixture}_out`); });
    if value == () || is_automated(`${fixture}_in`) {
        action(`${fixture}_in`);
    } else {
        action(`${fixture}_in`, value);
    }
    let result = work.call();
    action(`${fixture}_out`);
    in_place = false;
    result
}

/// The `losses` from each of the `generators` to one `receiver`.
/// Example: print(paths::from_each(["interferer"], "analyzer", [2.GHz], 0.dBm));
fn from_each(generators, receiver, frequencies, level) {
    let losses = #{};
    for role in generators {
        losses[role] = measure_loss(role, receiver, frequencies, level);
    }
    losses
}

/// The `losses` from the interferer, by way of a `"short"` or an `"open"`, to each receiver that
/// has a path.
/// Example: print(paths::round_trips("short", [2.GHz], 0.dBm));
fn round_trips(fixture, frequencies, level) {
    let meters = of_kind("power_meter").filter(|role| path_at(role, frequencies[0]).is_given);
    let receivers = of_kind("analyzer") + meters;
    with_fixture(fixture, (), || {
        let losses = #{};
        for role in receivers {
            losses[role] = measure_loss("interferer", role, frequencies, level);
        }
        losses
    })
}

/// The loss at each frequency, from the mean power of several `sweeps`. This cancels leakage: where
/// it adds to the signal from a short, it subtracts from the signal from an open.
/// Example: print(paths::mean_loss([[20.dB], [21.dB]]));
fn mean_loss(sweeps) {
    let means = [];
    let ripple = 0.dB;
    for k in 0..sweeps[0].len {
        let losses = sweeps.map(|sweep| sweep[k]);
        let power = mean(losses.map(|loss| 10.0 ** (-loss.as_read.dB / 10)));
        ripple = max(ripple, losses.max().as_read - losses.min().as_read);
        means.push(losses.find(|loss| !loss.is_sound) ?? (-10 * log10(power)).dB);
    }
    if ripple > global::MOST_RIPPLE {
        warn(`the short and the open differ by up to ${ripple}: `
            + "the circulator leaks too much at some of these frequencies");
    }
    means
}

private fn problem_of(frequencies, losses) {
    let k = losses.index_of(|loss| !loss.is_sound);
    if k >= 0 {
        return if losses[k].is_suspect {
            `the receiver is overloaded at ${frequencies[k]}: ` + "lower `level`"
        } else {
            `too little comes through at ${frequencies[k]}: `
                + "check the cables, raise `level`, or narrow the range"
        };
    }
    if losses.min() < -global::GAIN_ALLOWANCE {
        return `it has a gain of up to ${-losses.min()}: `
            + "put the amplifier's gain into the bench file as path_gain";
    }
}

/// Saves `ROLE-loss.csv` for each path that was measured at every frequency, and plots them.
/// Example: paths::save_tables([1.GHz, 2.GHz], #{ analyzer: [20.dB, 20.5.dB] });
fn save_tables(frequencies, losses) {
    let rows = [];
    for role in roles().filter(|role| role in losses) {
        let stated = frequencies.map(|f| path_at(role, f));
        // The table leaves out `path_gain`, since the bench file applies that separately.
        let own = losses[role].map(|loss| loss + stated[0].gain);
        let problem = problem_of(frequencies, own);
        if problem != () {
            inconclusive(`path of ${role}`, problem);
            continue;
        }
        own = own.map(|loss| max(loss, 0.dB).round_to(0.001.dB));
        save(`${role}-loss`, ["frequency_hz", "loss_db"], frequencies.map(|f, k| [f, own[k]]));
        let before = stated.map(|path| path.loss + path.gain);
        let series = [
            #{ x: frequencies, y: own, name: "measured" },
            #{ x: frequencies, y: before, name: "bench file", style: "dashed" },
        ];
        plot(series, #{ title: `Path of ${role}`, y_label: "Loss" });
        let change = own.map(|loss, k| abs(loss - before[k])).max();
        let figures = [own.min(), own.max(), change].map(|db| db.round_to(0.01.dB));
        rows.push([role] + figures + [`data/${role}-loss.csv`]);
        finding(`The loss of the ${role} path differs from the bench file's `
            + `by at most ${fixed(change.as_read.dB, 2)} dB.`);
    }
    if !rows.is_empty() {
        table("Path losses", ["Role", "Least", "Most", "Off the bench file by", "Table"], rows);
        note("Copy the tables beside the bench file, and name each in its role's entry, "
            + "as in `path_loss: analyzer-loss.csv`.");
    }
}

/// Checks that the carrier's `level` on the analyzer is the transmitter's power, and that a power
/// meter agrees.
/// Example: action("transmitter_on"); paths::check_carrier(analyzer("analyzer").level_at(2.GHz));
fn check_carrier(level) {
    let allowed = tolerance("rated_power");
    let advice = "check the transmitter's power, "
        + "and that each pad is in the path that the bench file gives it";
    let limits = #{ min: -allowed, max: allowed, uncertainty: 0.dB, if_failed: advice };
    check("error of its power", level - transmitter().power, limits) && tx::confirm_by_meter(level)
}
