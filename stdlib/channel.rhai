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

/// The power through a rectangular filter, the analyzer's noise included. Overload marks it, but
/// whether it stands above the noise is for the caller to find out.
/// Example: print(channel::power(2.GHz, 4.5.MHz));
fn power(center, bandwidth) {
    let level = trace(center, 1.1 * bandwidth, bandwidth).channel_power(center, bandwidth);
    if level.is_suspect || level.is_lower_bound { level } else { level.as_read }
}
