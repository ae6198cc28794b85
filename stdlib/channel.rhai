//! The power in a channel, for modulated signals.

// A channel is at least this many RBWs wide.
const RBWS_PER_CHANNEL = 160;
// Trace points in each RBW, and the fewest in a trace.
const POINTS_PER_RBW = 2.5;
const LEAST_POINTS = 401;
// The VBW is this many RBWs, so that it does not average the signal, up to WIDEST_VBW.
const VBW_PER_RBW = 10;
const WIDEST_VBW = 1.MHz;
// Sweeps averaged in a trace.
const AVERAGES = 40;
// The span of a power reading, in bandwidths. It covers both edges of the channel.
const SPAN_BANDWIDTHS = 1.1;
// A power less than this over the floor is only an upper bound.
const CLEAR_OF_FLOOR = 10.dB;
// The floor is read this many bandwidths to each side of the channel.
const FLOOR_DISTANCE = 6;
// A power within this of the reference level is taken as clear of the floor.
const CLEAR_RANGE = 40.dB;

/// A trace of `span` around `center`, for measuring power. It uses the RMS detector, or the sample
/// detector if there is none, and an RBW of about 1 % of the channel's `bandwidth`.
/// Example: plot(channel::trace(2.GHz, 15.MHz, 4.5.MHz));
fn trace(center, span, bandwidth) {
    let sa = analyzer("analyzer");
    let rbw = standard_bandwidth(bandwidth / global::RBWS_PER_CHANNEL);
    let points = max((global::POINTS_PER_RBW * span / rbw).to_int() + 1, global::LEAST_POINTS);
    sa.configure(#{
        center: center, span: span, points: points,
        rbw: rbw, vbw: min(global::VBW_PER_RBW * rbw, global::WIDEST_VBW),
        detector: "rms", average_type: "power", averages: global::AVERAGES,
    });
    if !sa.takes_settings() {
        sa.detector = "sample";
    }
    sa.trace()
}

/// The power through a rectangular filter, the analyzer's noise included. Less than 10 dB above the
/// bench's `floor` in that bandwidth, it is an upper bound.
/// Example: print(channel::power_over(-70.dBm, 2.GHz, 4.5.MHz));
fn power_over(floor, center, bandwidth) {
    let span = global::SPAN_BANDWIDTHS * bandwidth;
    let level = trace(center, span, bandwidth).channel_power(center, bandwidth);
    if !level.is_suspect && !level.is_lower_bound {
        level = level.as_read;
    }
    let is_near_floor = floor != () && level.as_read < floor + global::CLEAR_OF_FLOOR;
    if is_near_floor { level.as_upper_bound } else { level }
}

/// The bench's floor in this bandwidth: the lower of the powers six bandwidths to each side.
/// Example: print(channel::floor_near(2.GHz, 4.5.MHz));
fn floor_near(center, bandwidth) {
    let powers = [];
    for n in [-global::FLOOR_DISTANCE, global::FLOOR_DISTANCE] {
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
    if level.as_read > sa.reference_level - global::CLEAR_RANGE {
        return level;
    }
    let is_clear = false;
    try {
        is_clear = level.as_read >= floor_near(center, bandwidth) + global::CLEAR_OF_FLOOR;
    } catch (error) {
        warn(`the floor beside ${center} could not be measured, `
            + `so its power is only a bound: ${error}`);
    }
    sa.center = center;
    if is_clear { level } else { level.as_upper_bound }
}
