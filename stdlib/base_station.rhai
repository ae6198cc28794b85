//! The steps of `ts36141` and `ts38141`: a base station's emission limits, held while a modulated
//! interferer is 30 dB under its power.
import "std/emissions" as emissions;
import "std/limits_3gpp" as tables;
import "std/transmitter" as tx;

// The products m·f_t + n·f_1 of the third and the fifth order, each as [m, n].
// NEAR are those near the carrier, and FAR those in the harmonic zones.
const NEAR = [[2, -1], [-1, 2], [3, -2], [-2, 3]];
const FAR = [[2, 1], [1, 2], [4, -1], [-1, 4], [3, 2], [2, 3], [4, 1], [1, 4]];
// The interferer's measured width may differ from its nominal one by this share.
const WIDTH_ERROR = 0.1;
// The carrier occupies at least this share of the width of its resource blocks.
const LEAST_FILL = 0.95;
// The interferer is put in this many channels on each side of the carrier.
const CHANNELS_PER_SIDE = 3;
// The carrier's occupied bandwidth is measured in a span of this many channels.
const SPAN_CHANNELS = 2.5;
// The neighbouring channels of the other system: their spacing, and the filter of each system.
const OTHER_SYSTEM_SPACING = 5.MHz;
const UTRA_FILTER = #{ bandwidth: 3.84.MHz, roll_off: 0.22 };
const LTE_FILTER = #{ bandwidth: 4.5.MHz };
// The mask's test tolerance applies within this distance of the channel's edge.
const MASK_TOLERANCE_RANGE = 10.MHz;
// Stands for the open end of a frequency range.
const UNBOUNDED = 1000.GHz;

private fn band_of(system, bandwidth) {
    let f_t = transmitter().frequency;
    let found = tables::bands_at(system, f_t);
    let number = param("band", found.get(0) ?? 0,
        "Operating band; by default the lowest that holds the carrier", #{ min: 0 });
    let known = tables::band(number);
    let low = param("band_start", known?[0], "Lower edge of the downlink band", #{ unit: "Hz" });
    let high = param("band_stop", known?[1], "Upper edge of the downlink band", #{ unit: "Hz" });
    let alternatives = if number == found.get(0) { found.extract(1) } else { [] };
    #{ number: number, edges: [low, high], rivals: alternatives }
}

/// Declares the parameters for `"lte"` or `"nr"`, and returns them as a `station`.
/// Example: print(base_station::declare("lte").bandwidth);
fn declare(system) {
    let choices = tables::bandwidths(system);
    let bandwidth = param("bandwidth", tables::channel_of_transmitter(system),
        "Channel bandwidth", #{ choices: choices });
    let band = band_of(system, bandwidth);
    let narrowest = if band.number >= tables::FIRST_NR_BAND { 10.MHz } else { 5.MHz };
    #{
        system: system,
        standard: if system == "lte" { "3GPP TS 36.104" } else { "3GPP TS 38.104" },
        bandwidth: bandwidth,
        band: band,
        station_class: param("class", "wide",
            "Wide area, medium range or local area", #{ choices: ["wide", "medium", "local"] }),
        category: param("category", "A",
            "Of the emission limits; B2 is category B with Europe's mask",
            #{ choices: ["A", "B", "B2"] }),
        has_tolerance: param("test_tolerance", true,
            "Widen the core limits by the recalled test tolerances"),
        coupling: param("coupling", 30.dB,
            "Interferer under the rated power, at the port", #{ min: 0.dB }),
        interferer: param("interferer_bandwidth", narrowest,
            "Channel bandwidth of the interferer", #{ choices: choices }),
        is_modulated: param("modulated", true, "Modulate the interferer, if its generator can"),
        waveform: param("waveform", "", "A waveform on the generator, in place of rimlab's own"),
        crest_factor: param("crest_factor", 12.dB, "Of that waveform", #{ min: 6.dB }),
        harmonic_zones: param("harmonic_zones", true,
            "Also measure the products near the third and fifth harmonic"),
    }
}

/// The `station` with the edges of its band. If the band is not known, it is taken as just wide
/// enough for all six positions of the interferer.
/// Example: print(base_station::with_band(base_station::declare("lte")).band.edges);
fn with_band(station) {
    let f_t = transmitter().frequency;
    let band = station.band;
    if station.category == "B2" && band.number !in tables::OPTION_2_BANDS {
        warn(`category B2 is not known to apply in band ${band.number}`);
    }
    if band.edges[0] == () || band.edges[1] == () {
        if band.number != 0 {
            throw `rimlab does not know the edges of band ${band.number}: `
                + "set band_start and band_stop";
        }
        let half = station.bandwidth / 2 + global::CHANNELS_PER_SIDE * station.interferer;
        station.band.edges = [f_t - half, f_t + half];
        warn(`the band is not known, so it is taken as ${f_t - half} to ${f_t + half}: `
            + "set band, or band_start and band_stop");
    } else if f_t < band.edges[0] || f_t > band.edges[1] {
        throw `the carrier at ${f_t} is not in the band from ${band.edges[0]} to ${band.edges[1]}`;
    } else if !band.rivals.is_empty() {
        warn(`band ${band.number} is taken, but the carrier is also in ${band.rivals}: `
            + "set band to choose");
    }
    station
}

// Stops the run before the transmitter is keyed, if the analyzer cannot reach the fifth harmonic.
private fn check_analyzer_range(station) {
    if !station.harmonic_zones {
        return;
    }
    let interferers = global::CHANNELS_PER_SIDE * station.interferer;
    let top = transmitter().frequency + station.bandwidth + interferers;
    let highest = min(5 * top, tables::MAX_SPURIOUS_FREQUENCY);
    try {
        analyzer("analyzer").band_power(highest, 1.MHz);
    } catch (error) {
        throw `the products near the fifth harmonic reach ${highest}, `
            + "where the analyzer cannot measure. "
            + `Set harmonic_zones=false to leave them out: ${error}`;
    }
}

/// Modulates the interferer and confirms its width on the analyzer, with the transmitter off.
/// Returns `false` if the interferer stays a tone, which makes the run a pre-check.
/// Example: print(base_station::prepare_interferer(base_station::declare("lte")));
fn prepare_interferer(station) {
    let source = generator("interferer");
    source.off();
    check_analyzer_range(station);
    if !station.is_modulated || !source.can_modulate() {
        source.unmodulate();
        warn("the interferer is a tone, and the standard requires a modulated one: "
            + "this run is only a pre-check");
        verdict_is_about("a pre-check");
        return false;
    }
    let occupied = tables::filter(station.system, station.interferer);
    defer(|| { source.off(); source.unmodulate(); });
    let crest = if station.waveform == "" {
        source.modulate(#{ channel: station.interferer, occupied: occupied })
    } else {
        source.modulate(#{
            waveform: station.waveform, occupied: occupied, crest_factor: station.crest_factor,
        })
    };
    output("interferer_crest_db", crest, "Interferer's crest factor");
    let sa = analyzer("analyzer");
    action("transmitter_off");
    source.frequency = transmitter().frequency;
    source.level = transmitter().power - station.coupling;
    source.on();
    sa.reference_level = source.level + crest;
    let width = sa.occupied_bandwidth(#{ span: 2 * station.interferer }).bandwidth;
    sa.reference_level = ();
    source.off();
    output("interferer_bandwidth_hz", width);
    if confirm_bench() && abs(width.as_read - occupied) > global::WIDTH_ERROR * occupied {
        inconclusive("interferer has its bandwidth",
            `it occupies ${width}, and should occupy ${occupied}`);
    }
    true
}

// The offset from the carrier to the centre of the n-th channel of this `width` beyond the
// station's own channel. A negative n is below the carrier.
private fn channel_offset(station, n, width) {
    sign(n) * (station.bandwidth / 2 + (abs(n) - 0.5) * width)
}

/// The interferer's frequencies: three channels on each side of the carrier's channel, without
/// those that are not wholly in the band.
/// Example: print(base_station::positions(base_station::with_band(base_station::declare("lte"))));
fn positions(station) {
    let kept = [];
    let half = station.interferer / 2;
    for n in -global::CHANNELS_PER_SIDE..=global::CHANNELS_PER_SIDE {
        if n == 0 {
            continue;
        }
        let f1 = transmitter().frequency + channel_offset(station, n, station.interferer);
        if f1 - half >= station.band.edges[0] && f1 + half <= station.band.edges[1] {
            kept.push(f1);
        } else {
            note(`The interferer is not put at ${f1}, where it would not be wholly in the band.`);
        }
    }
    kept
}

// LTE's neighbours include UTRA. NR's include LTE, in a band that serves both.
private fn neighbours(station) {
    let filter = tables::filter(station.system, station.bandwidth);
    let other = if station.system == "lte" { global::UTRA_FILTER } else { global::LTE_FILTER };
    let spacing = global::OTHER_SYSTEM_SPACING;
    let has_others = station.band.number < tables::FIRST_NR_BAND
        && (station.system == "lte" || station.bandwidth > spacing);
    let channels = [];
    for n in [-2, -1, 1, 2] {
        channels.push(#{ offset: n * station.bandwidth, bandwidth: filter });
        if has_others {
            channels.push(other + #{ offset: channel_offset(station, n, spacing) });
        }
    }
    channels
}

/// The carrier's power and ACLR with the interferer off. The power has to be the rated one.
///
/// ```rhai
/// let station = base_station::declare("lte");
/// action("transmitter_on");
/// test "a bare carrier does not fill its channel" {
///     expect_verdict("inconclusive");
///     print(base_station::alone(station).worst);
/// }
/// ```
fn alone(station) {
    let filter = tables::filter(station.system, station.bandwidth);
    let found = analyzer("analyzer").aclr(#{ bandwidth: filter, channels: neighbours(station) });
    if last_bench_check() == "wrong_level" {
        inconclusive("interferer's level is right",
            "the last bench_check found it wrong: mend the bench, and run it again");
    }
    tx::expect_power(found.carrier);
    // With a channel that is too wide, the carrier's own leakage would be counted as carrier.
    let span = global::SPAN_CHANNELS * station.bandwidth;
    let width = analyzer("analyzer").occupied_bandwidth(#{ span: span }).bandwidth.as_read;
    if width < global::LEAST_FILL * tables::least_occupied(station.system, station.bandwidth) {
        inconclusive("carrier fills its channel",
            `it occupies ${width.round_to(1.kHz)} of ${station.bandwidth}: `
                + "set bandwidth, and have the station use all its resource blocks. "
                + "Channels under 5 MHz are not covered");
    }
    output("carrier_dbm", found.carrier, "Carrier power");
    output("aclr_alone_db", found.worst, "ACLR without the interferer");
    found
}

private fn source_of(station, clause, tolerance, is_confirmed) {
    let text = `${station.standard}, ${clause}`;
    if tolerance > 0.dB {
        text += `, with a recalled test tolerance of ${tolerance}`;
    }
    let status = if is_confirmed && tolerance == 0.dB { "confirmed" } else { "unconfirmed" };
    #{ clause: text, status: status }
}

private fn tolerances(station) {
    let usual = tables::tolerances(station.bandwidth, transmitter().frequency);
    if station.has_tolerance { usual } else { #{ aclr: 0.dB, mask: 0.dB } }
}

// Returns the worst ratio, and the channels that were left out.
private fn judge_aclr(station, f1) {
    let offset = f1 - transmitter().frequency;
    let touches = |channel| {
        abs(channel.offset - offset) < (channel.bandwidth + station.interferer) / 2
    };
    let all = neighbours(station);
    let filter = tables::filter(station.system, station.bandwidth);
    let clear = all.filter(|channel| !touches.call(channel));
    let found = analyzer("analyzer").aclr(#{ bandwidth: filter, channels: clear });
    let tolerance = tolerances(station).aclr;
    let wide = if station.category == "A" { "wide_A" } else { "wide_B" };
    let limit_class = if station.station_class == "wide" { wide } else { station.station_class };
    let density = tables::ABSOLUTE_ACLR[limit_class];
    let relative = tables::ACLR - tolerance;
    for channel in found.channels {
        // The less strict of the absolute and the relative limit applies.
        let allowed_power = density + (10 * log10(channel.bandwidth / 1.MHz)).dB;
        let absolute = found.carrier.as_read - allowed_power;
        let limit = if absolute < relative {
            source_of(station, "ACLR, absolute limit", 0.dB, true)
                + #{ min: absolute.round_to(0.01.dB) }
        } else {
            source_of(station, `ACLR of ${tables::ACLR}`, tolerance, true) + #{ min: relative }
        };
        check(`ACLR at ${channel.offset}, in ${channel.bandwidth}`, channel.ratio, limit);
    }
    let left_out = [];
    for channel in all.filter(|channel| touches.call(channel)) {
        if channel.offset !in left_out { left_out.push(channel.offset); }
    }
    #{ worst: found.worst, left_out: left_out }
}

// The frequency range of each product. Its width is the sum of the widths of the signals in it.
private fn product_ranges(station, f1) {
    let ranges = [];
    for z in if station.harmonic_zones { global::NEAR + global::FAR } else { global::NEAR } {
        let center = z[0] * transmitter().frequency + z[1] * f1;
        let half = (abs(z[0]) * station.bandwidth + abs(z[1]) * station.interferer) / 2;
        ranges.push([center - half, center + half]);
    }
    ranges
}

// Returns the segments of the mask, and those of the spurious limits.
private fn judge_emissions(station, f1) {
    let f_t = transmitter().frequency;
    let sa = analyzer("analyzer");
    let edges = station.band.edges;
    let beyond = tables::beyond_band(station.system, edges[1] - edges[0]);
    let domain = [edges[0] - beyond, edges[1] + beyond];
    let products = product_ranges(station, f1);

    let mask = tables::mask(station.station_class, station.category, f_t, transmitter().power);
    let near_edge = tolerances(station).mask;
    let near = global::MASK_TOLERANCE_RANGE;
    let allowances = mask.map(|part| if part.start < near { near_edge } else { 0.dB });
    let widened = mask.map(|part, k| {
        part + #{ max: [part.max[0] + allowances[k], part.max[1] + allowances[k]] }
    });
    let half = station.bandwidth / 2;
    let segments = emissions::mirrored(widened, f_t - half, f_t + half);
    let own_channel = [f1 - station.interferer / 2, f1 + station.interferer / 2];
    let outside = [[-global::UNBOUNDED, domain[0]], [domain[1], global::UNBOUNDED]];
    let coverage = #{ within: products, without: outside + [own_channel] };
    let in_band = sa.emission_mask(segments, coverage).segments;
    let is_confirmed = station.station_class == "wide";
    let sources = allowances.map(|db| {
        source_of(station, "operating band unwanted emissions", db, is_confirmed)
    });
    // Each part of the mask has two segments, one on each side of the channel.
    emissions::judge("mask", in_band, |index| sources[index / 2]);

    let ranges = tables::spurious(if station.category == "A" { "A" } else { "B" }, edges[1]);
    let spurious = sa.spurious(ranges, #{ within: products, without: [domain] }).segments;
    let source = source_of(station, "spurious emissions", 0.dB, true);
    emissions::judge("spurious", spurious, |index| source);
    #{ mask: in_band, spurious: spurious }
}

/// Checks the ACLR, the mask and the spurious limits with the interferer at `f1`. Returns a result
/// for `summarize`.
///
/// ```rhai
/// let station = base_station::with_band(base_station::declare("lte"));
/// action("transmitter_on");
/// if is_simulated() && transmitter().bandwidth != () {
///     base_station::measure(station, 2010.MHz);
/// }
/// ```
fn measure(station, f1) {
    let source = generator("interferer");
    source.frequency = f1;
    source.level = transmitter().power - station.coupling;
    source.on();
    let result = #{ f1: f1 };
    let kind = if station.is_modulated { "Interferer" } else { "Pre-check with a tone" };
    test `${kind} at ${f1}` {
        result += judge_aclr(station, f1) + judge_emissions(station, f1);
    }
    source.off();
    result
}

private fn margin(segments) {
    let part = emissions::worst(segments);
    if part == () { "none falls there" } else { (part.limit - part.level).round_to(0.1.dB) }
}

private fn show_tolerances(station) {
    let used = tolerances(station);
    let mask_status = if station.station_class == "wide" { "confirmed" } else { "recalled" };
    let columns = ["Quantity", "Core limit", "Test tolerance (recalled)"];
    table("Core limits and test tolerances", columns, [
        ["ACLR", `${tables::ACLR} (confirmed)`, used.aclr],
        ["Mask, within 10 MHz of the edge", mask_status, used.mask],
        ["Spurious", "confirmed", 0.dB],
    ]);
}

/// Tables the results of `measure`, says what was left out, and plots the worst position.
///
/// ```rhai
/// test "no position was measured" {
///     expect_verdict("inconclusive");
///     base_station::summarize(base_station::declare("lte"), []);
/// }
/// ```
fn summarize(station, results) {
    results = results.filter(|result| "worst" in result);
    if results.is_empty() {
        inconclusive("interferer has a position", "none was measured in the band");
        return;
    }
    output("aclr_db", results.map(|result| result.worst).min(), "Worst ACLR");
    let rows = [];
    let shown = results[0];
    for result in results {
        let left_out = result.left_out.reduce(|text, offset| {
            if text == "" { `${offset}` } else { `${text}, ${offset}` }
        }, "");
        let aclr = result.worst.round_to(0.1.dB);
        rows.push([result.f1, aclr, margin(result.mask), margin(result.spurious), left_out]);
        if result.worst.as_read < shown.worst.as_read { shown = result; }
    }
    let columns = [
        "Interferer", "Worst ACLR", "Mask margin", "Spurious margin", "ACLR left out at",
    ];
    table("Each position of the interferer", columns, rows);
    emissions::draw(`Operating band, with the interferer at ${shown.f1}`, shown.mask);
    note("Left out: the carrier's channel, the interferer's channel, "
        + "and each adjacent channel that the interferer is in, wholly or in part. "
        + "Only the ranges of the third- and fifth-order products are measured"
        + if station.harmonic_zones { "." } else { ", and not those near the harmonics." });
    note("Not covered: the stricter limits in the station's own uplink band, "
        + "and those for coexistence with other systems.");
    show_tolerances(station);
    if !station.is_modulated {
        finding("This is only a PRE-CHECK: the interferer was a tone, "
            + "so the result does not show conformity.");
    }
}
