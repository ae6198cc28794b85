//! Judging and showing what `emission_mask` and `spurious` have measured.

// The usual channel spacings of land mobile radio, GSM, LTE and NR, in kHz.
const CHANNELS_KHZ = [
    6.25, 12.5, 25, 200, 1400, 3000, 5000, 10000, 15000, 20000, 25000, 30000, 35000,
    40000, 45000, 50000, 60000, 70000, 80000, 90000, 100000,
];
// If no usual channel fits, the signal is taken to occupy this fraction of its channel.
const USUAL_FILL = 0.9;

/// The narrowest usual channel that holds an `occupied` bandwidth. If none is less than twice as
/// wide, it is that bandwidth divided by 0.9.
/// Example: print(emissions::channel_for(98.28.MHz));
fn channel_for(occupied) {
    let usual = global::CHANNELS_KHZ.find(|khz| khz.kHz >= occupied && khz.kHz < 2 * occupied);
    if usual == () { (occupied / global::USUAL_FILL).round_to(1.Hz) } else { usual.kHz }
}

/// Reads segments from a table with the columns `start`, `stop`, `bandwidth` and `max`, each with
/// its unit. A column `max_at_stop` makes a limit slope.
///
/// ```rhai
/// let row = #{ start: 3.GHz, stop: 4.GHz, bandwidth: 1.MHz, max: -30.dBm };
/// print(emissions::segments_of([row]));
/// ```
fn segments_of(rows) {
    let segments = [];
    for row in rows {
        let is_flat = row.get("max_at_stop") == ();
        let limit = if is_flat { row.get("max") } else { [row.max, row.max_at_stop] };
        segments.push(#{ start: row.start, stop: row.stop, bandwidth: row.bandwidth, max: limit });
    }
    segments
}

/// Segments that are given by their distance from `low` and `high`, on both sides of those.
///
/// ```rhai
/// let segment = #{ start: 3.MHz, stop: 5.MHz, bandwidth: 100.kHz };
/// print(emissions::mirrored([segment], 2.GHz, 2.GHz));
/// ```
fn mirrored(segments, low, high) {
    let both = [];
    for segment in segments {
        both.push(segment + #{ start: low - segment.start, stop: low - segment.stop });
        both.push(segment + #{ start: high + segment.start, stop: high + segment.stop });
    }
    both
}

/// The segment of a result that is nearest to its limit or furthest over it, or `()`.
/// Example: print(emissions::worst([]));
fn worst(segments) {
    let worst = ();
    for part in segments.filter(|part| part.limit != ()) {
        if worst == () || part.level.as_read - part.limit > worst.level.as_read - worst.limit {
            worst = part;
        }
    }
    worst
}

/// Checks each of a result's `segments` at its worst point. `source` gives the keys `clause` and
/// `status` of the limit, by the segment's index.
/// Example: emissions::judge("spurious", [], |index| #{ status: "user" });
fn judge(name, segments, source) {
    for part in segments.filter(|part| part.limit != ()) {
        let range = part.range.map(|f| f.round_to(1.kHz));
        let limit = source.call(part.index)
            + #{ max: part.limit, if_failed: `at ${part.frequency.round_to(1.kHz)}` };
        check(`${name}, ${range[0]} to ${range[1]}, in ${part.bandwidth}`, part.level, limit);
    }
}

/// One plot of all the segments, with their limits.
/// Example: emissions::draw("Spurious emissions", []);
fn draw(title, segments) {
    let series = [];
    for (part, k) in segments {
        let names = if k == 0 { [#{ name: "measured" }, #{ name: "limit" }] } else { [#{}, #{}] };
        series.push(#{ x: part.frequencies, y: part.levels, color: 0 } + names[0]);
        if part.limits != () {
            let limit = #{ x: part.range, y: part.limits, color: 1, style: "dashed", limit: "max" };
            series.push(limit + names[1]);
        }
    }
    if !series.is_empty() {
        plot(series, #{ title: title, y_label: "Power in the measurement bandwidth" });
    }
}

/// Tables and outputs a result's `peaks`, the strongest first.
/// Example: emissions::list([]);
fn list(peaks) {
    output("peaks", peaks.map(|peak| #{
        frequency_hz: peak.frequency, level_dbm: peak.level, limit_dbm: peak.limit,
    }));
    if peaks.is_empty() {
        note("No peak stands 10 dB over the analyzer's noise.");
        return;
    }
    let row = |peak| [
        peak.frequency.round_to(1.kHz), peak.level.round_to(0.1.dB),
        peak.bandwidth, peak.limit ?? "none",
    ];
    table("Peaks", ["Frequency", "Level", "Bandwidth", "Limit"], peaks.map(row));
}
