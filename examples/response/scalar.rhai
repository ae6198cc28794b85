//! A scalar network analyzer, made of a generator and a spectrum analyzer.

/// The analyzer's reading less the generator's `level` at each of `frequencies`. The generator is
/// off afterwards.
fn measure(role, level, frequencies) {
    let source = generator(role);
    let sa = analyzer("analyzer");
    source.frequency = frequencies[0];
    source.level = level;
    source.on();
    let gains = sweep("Response", frequencies, |frequency| {
        source.frequency = frequency;
        sa.level_at(frequency) - level
    });
    source.off();
    gains
}

/// The distance between the first and the last crossing of `gain`, or `()` if there are not two.
fn width_at(frequencies, gains, gain) {
    let crossings = [];
    for k in 1..gains.len {
        let before = gains[k - 1].as_read - gain;
        let after = gains[k].as_read - gain;
        if (before < 0.dB) != (after < 0.dB) {
            let fraction = before / (before - after);
            crossings.push(frequencies[k - 1] + fraction * (frequencies[k] - frequencies[k - 1]));
        }
    }
    if crossings.len >= 2 { crossings[-1] - crossings[0] }
}
