//! Measuring a double-frequency diagram, and judging whether it can be trusted.

/// The paper's resolution bandwidth for a sweep: 2.05 bins, so that no line falls between them.
fn rbw_for(span, points) {
    max((2.05 * span / (points - 1)).round_to(1.Hz), 1.Hz)
}

/// Sweeps the interferer at `level` over the frequencies `f1`, with these analyzer `settings`.
/// The interferer is off again afterwards.
fn measure(name, level, f1, settings) {
    let source = generator("interferer");
    let sa = analyzer("analyzer");
    sa.configure(#{ detector: "peak" } + settings);
    source.frequency = f1[0];
    source.level = level;
    source.on();
    let measured = spectrogram(source, sa, f1, name);
    source.off();
    measured
}

/// Makes the run inconclusive if an empty or crowded diagram may be the bench's doing: the
/// analyzer overloaded, the transmitter off, or the interferer not getting through.
/// Returns whether the diagram is sound.
fn vouch(measured, found) {
    let f_t = transmitter().frequency;
    let carrier = found.components.find(|line| line.kind == "fundamental");
    let in_view = measured.columns[0] < f_t && f_t < measured.columns[-1];
    let overlap = measured.columns[0] < measured.f1[-1] && measured.f1[0] < measured.columns[-1];
    if measured.overload {
        inconclusive("analyzer is linear", "it was overloaded: put a pad before it, and add that to its path_loss");
    } else if in_view && carrier == () {
        inconclusive("carrier is seen", `there is none near ${f_t}: is the transmitter on, and the analyzer connected?`);
    } else if overlap && found.components.all(|line| line.z1 == 0) {
        inconclusive("interferer is seen", "no line moves with it: is its generator connected?");
    } else {
        if carrier != () && abs(carrier.level - transmitter().power) > 3.dB {
            warn(`the carrier reads ${carrier.level}, not the bench file's ${transmitter().power}: check the path loss`);
        }
        return true;
    }
    false
}
