//! The power in a channel, for modulated signals.

/// A trace of `span` around `center`, taken as power is to be: RMS detector, or samples where there is
/// none, and an RBW of about 1 % of the channel's `bandwidth`.
/// Example: plot(channel::trace(2.GHz, 15.MHz, 4.5.MHz));
fn trace(center, span, bandwidth) {
    let sa = analyzer("analyzer");
    let rbw = standard_bandwidth(bandwidth / 160);
    let points = max((2.5 * span / rbw).to_int() + 1, 401);
    sa.configure(#{ center: center, span: span, points: points, rbw: rbw, vbw: min(10 * rbw, 1.MHz),
        detector: "rms", average_type: "power", averages: 40 });
    try {
        return sa.trace();
    } catch (error) {
        if !`${error}`.contains("detector") { throw; }
    }
    sa.detector = "sample";
    sa.trace()
}

/// The power through a rectangular filter, the analyzer's noise included. Less than 10 dB above the
/// bench's `floor` in that bandwidth, it is an upper bound.
/// Example: print(channel::power_over(-70.dBm, 2.GHz, 4.5.MHz));
fn power_over(floor, center, bandwidth) {
    let level = trace(center, 1.1 * bandwidth, bandwidth).channel_power(center, bandwidth);
    if !level.is_suspect && !level.is_lower_bound {
        level = level.as_read;
    }
    if floor != () && level.as_read < floor + 10.dB { level.as_upper_bound } else { level }
}

/// The bench's floor in this bandwidth: the lower of the powers six bandwidths to each side.
/// Example: print(channel::floor_near(2.GHz, 4.5.MHz));
fn floor_near(center, bandwidth) {
    let powers = [];
    for n in [-6, 6] {
        try {
            powers.push(power_over((), center + n * bandwidth, bandwidth).as_read);
        } catch (error) {
            // One side may lie beyond the analyzer's range, or beyond the path loss's data.
            if n > 0 && powers.is_empty() { throw; }
        }
    }
    powers.min()
}

/// As `power_over`. The floor is measured if the power is 40 dB or more under the reference level.
/// Example: print(channel::power(2.GHz, 4.5.MHz));
fn power(center, bandwidth) {
    let level = power_over((), center, bandwidth);
    let sa = analyzer("analyzer");
    if level.as_read > sa.reference_level - 40.dB {
        return level;
    }
    let is_clear = false;
    try {
        is_clear = level.as_read >= floor_near(center, bandwidth) + 10.dB;
    } catch (error) {
        warn(`the floor beside ${center} could not be measured, so its power is only a bound: ${error}`);
    }
    sa.center = center;
    if is_clear { level } else { level.as_upper_bound }
}
