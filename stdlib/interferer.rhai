//! Placing the interferer close to the carrier, on a bench whose references need not be locked.

// Sweeps averaged in a reading.
const AVERAGES = 4;

/// Puts the interferer `offset` from the carrier as the analyzer sees both, and leaves it off.
/// `tones` have the `carrier` and the `rbw` to search in. Returns them with its `f1`, whether it
/// `is_seen`, and the `shift` between the two references, which a later call reuses.
/// Example: print(interferer::place(#{ carrier: 2.GHz, rbw: 300.Hz }, 75.kHz, -13.dBm).f1);
fn place(tones, offset, level) {
    let sa = analyzer("analyzer");
    sa.configure(#{ averages: global::AVERAGES, average_type: "log" });
    tones + sa.place_interferer(generator("interferer"), tones, offset, level)
}
