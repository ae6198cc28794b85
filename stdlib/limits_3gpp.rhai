//! The figures of 3GPP's base-station tests, as data. A `system` is `"lte"` or `"nr"`.
//!
//! The core limits of wide-area stations are confirmed in TS 36.104 and TS 38.104. The test
//! tolerances, the masks of the other classes, the bands and LTE's resource blocks are recalled,
//! and unconfirmed.

// Each band's downlink, in MHz.
const BANDS = #{
    "1": [2110, 2170], "2": [1930, 1990], "3": [1805, 1880], "4": [2110, 2155], "5": [869, 894],
    "7": [2620, 2690], "8": [925, 960], "12": [729, 746], "13": [746, 756], "14": [758, 768],
    "20": [791, 821], "25": [1930, 1995], "26": [859, 894], "28": [758, 803], "38": [2570, 2620],
    "40": [2300, 2400], "41": [2496, 2690], "42": [3400, 3600], "43": [3600, 3800],
    "66": [2110, 2200], "71": [617, 652], "77": [3300, 4200], "78": [3300, 3800],
    "79": [4400, 5000],
};
// The bands from this number on serve only NR.
export const FIRST_NR_BAND = 77;
const ONLY_LTE_BANDS = [4, 42, 43];
// Of the bands above, those that have Europe's option 2 in TS 38.104.
export const OPTION_2_BANDS = [1, 3, 7, 8, 38];

// For each channel bandwidth in MHz, the resource blocks with subcarriers of 15, 30 and 60 kHz.
const NR_BLOCKS = [
    [5, 25, 11, 0], [10, 52, 24, 11], [15, 79, 38, 18], [20, 106, 51, 24],
    [25, 133, 65, 31], [30, 160, 78, 38], [35, 188, 92, 44], [40, 216, 106, 51],
    [45, 242, 119, 58], [50, 270, 133, 65], [60, 0, 162, 79], [70, 0, 189, 93],
    [80, 0, 217, 107], [90, 0, 245, 121], [100, 0, 273, 135],
];
const SUBCARRIERS_PER_BLOCK = 12;
// LTE's resource blocks occupy this fraction of the channel.
const LTE_FILL = 0.9;

// The spurious limits reach the fifth harmonic of the band, but no further than this.
export const MAX_SPURIOUS_FREQUENCY = 26.GHz;

export const ACLR = 45.dB;
// In place of that ratio, an adjacent channel may have this much in each MHz.
export const ABSOLUTE_ACLR = #{ wide_A: -13.dBm, wide_B: -15.dBm, medium: -25.dBm, local: -32.dBm };

/// The channel bandwidths from 5 MHz.
/// Example: print(limits_3gpp::bandwidths("lte"));
fn bandwidths(system) {
    if system == "lte" {
        return [5.MHz, 10.MHz, 15.MHz, 20.MHz];
    }
    global::NR_BLOCKS.map(|row| row[0].MHz)
}

/// The width of all the resource blocks of an NR channel with this subcarrier `spacing`.
/// Example: print(limits_3gpp::nr_occupied(10.MHz, 15.kHz));
fn nr_occupied(bandwidth, spacing) {
    let row = global::NR_BLOCKS.find(|row| row[0].MHz == bandwidth);
    let blocks = row[1 + [15.kHz, 30.kHz, 60.kHz].index_of(|known| known == spacing)];
    if blocks == 0 {
        throw `NR has no channel of ${bandwidth} with subcarriers of ${spacing}`;
    }
    blocks * global::SUBCARRIERS_PER_BLOCK * spacing
}

// The width of all the resource blocks with each subcarrier spacing, or 0 Hz where NR has none.
private fn nr_widths(bandwidth) {
    let row = global::NR_BLOCKS.find(|row| row[0].MHz == bandwidth);
    [row[1] * 180.kHz, row[2] * 360.kHz, row[3] * 720.kHz]
}

/// The width of the ACLR's filter: for NR, the widest that the channel has with any spacing.
/// Example: print(limits_3gpp::filter("nr", 20.MHz));
fn filter(system, bandwidth) {
    if system == "lte" {
        return global::LTE_FILL * bandwidth;
    }
    nr_widths(bandwidth).max()
}

/// The least that a fully used channel occupies, with any spacing.
/// Example: print(limits_3gpp::least_occupied("nr", 20.MHz));
fn least_occupied(system, bandwidth) {
    if system == "lte" {
        return global::LTE_FILL * bandwidth;
    }
    nr_widths(bandwidth).filter(|width| width > 0.Hz).min()
}

/// The narrowest channel that holds the bench file's `bandwidth`, or 5 MHz without one.
/// Example: print(limits_3gpp::channel_of_transmitter("nr"));
fn channel_of_transmitter(system) {
    let occupied = transmitter().bandwidth ?? 0.Hz;
    let choices = bandwidths(system);
    choices.find(|choice| choice >= occupied) ?? choices[-1]
}

/// The two edges of a band's downlink, or `()` for a band that is not known here.
/// Example: print(limits_3gpp::band(3));
fn band(number) {
    global::BANDS.get(`${number}`)?.map(|edge| edge.MHz)
}

/// The numbers of the bands whose downlink holds a frequency, in ascending order.
/// Example: print(limits_3gpp::bands_at("lte", 1842.5.MHz));
fn bands_at(system, frequency) {
    let numbers = [];
    for key in global::BANDS.keys() {
        let number = parse_int(key);
        let edges = band(number);
        let serves = if system == "nr" {
            number !in global::ONLY_LTE_BANDS
        } else {
            number < global::FIRST_NR_BAND
        };
        if edges[0] <= frequency && frequency <= edges[1] && serves {
            numbers.push(number);
        }
    }
    numbers.sort();
    numbers
}

/// The recalled test tolerances: `aclr`, and `mask` within 10 MHz of the channel's edge.
/// Example: print(limits_3gpp::tolerances(5.MHz, 2.GHz));
fn tolerances(bandwidth, frequency) {
    #{
        aclr: if bandwidth <= 20.MHz { 0.8.dB } else { 1.2.dB },
        mask: if frequency <= 3.GHz { 1.5.dB } else { 1.8.dB },
    }
}

private fn part(start, stop, bandwidth, first, last) {
    #{ start: start.MHz, stop: stop.MHz, bandwidth: bandwidth, max: [first, last] }
}

/// The core operating-band mask, by the distance from the channel's edge. The class is `"wide"`,
/// `"medium"` or `"local"`, and the category `"A"`, `"B"`, or `"B2"` for Europe's option 2.
/// Example: print(limits_3gpp::mask("wide", "A", 2.GHz, 43.dBm));
fn mask(station_class, category, frequency, power) {
    // In MHz. The last segment is open-ended: the caller cuts it off outside the band.
    let far = 2000;
    if station_class == "wide" && category == "B2" {
        return [
            part(0.015, 0.215, 30.kHz, -14.dBm, -14.dBm),
            part(0.215, 1.015, 30.kHz, -14.dBm, -26.dBm),
            part(1.015, 1.5, 30.kHz, -26.dBm, -26.dBm),
            part(1.5, 10.5, 1.MHz, -13.dBm, -13.dBm),
            part(10.5, far, 1.MHz, -15.dBm, -15.dBm),
        ];
    }
    let at_edge = switch station_class {
        "wide" => -7.dBm,
        "medium" => max(min(power, 38.dBm), 31.dBm) - 53.dB,
        _ => -30.dBm,
    };
    let flat = at_edge - 7.dB;
    let last = if station_class != "wide" {
        part(10.05, far, 100.kHz, min(flat, -25.dBm), min(flat, -25.dBm))
    } else if frequency < 1.GHz {
        let limit = if category == "A" { -13.dBm } else { -16.dBm };
        part(10.05, far, 100.kHz, limit, limit)
    } else {
        let limit = if category == "A" { -13.dBm } else { -15.dBm };
        part(10.5, far, 1.MHz, limit, limit)
    };
    [part(0.05, 5.05, 100.kHz, at_edge, flat), part(5.05, 10.05, 100.kHz, flat, flat), last]
}

/// How far outside the band the mask ends and the spurious limits begin. NR's value is for a
/// type 1-C station.
/// Example: print(limits_3gpp::beyond_band("nr", 500.MHz));
fn beyond_band(system, band_width) {
    if system == "nr" && band_width > 200.MHz { 40.MHz } else { 10.MHz }
}

/// The spurious limits of category `"A"` or `"B"`. The band's upper edge, `top`, decides the
/// highest frequency.
/// Example: print(limits_3gpp::spurious("B", 2170.MHz));
fn spurious(category, top) {
    let highest = max(12.75.GHz, min(5 * top, global::MAX_SPURIOUS_FREQUENCY));
    let ends = [9.kHz, 150.kHz, 30.MHz, 1.GHz, highest];
    let limits = if category == "A" { [-13.dBm, -13.dBm] } else { [-36.dBm, -30.dBm] };
    let ranges = [];
    for (bandwidth, k) in [1.kHz, 10.kHz, 100.kHz, 1.MHz] {
        let limit = limits[if ends[k] < 1.GHz { 0 } else { 1 }];
        ranges.push(#{ start: ends[k], stop: ends[k + 1], bandwidth: bandwidth, max: limit });
    }
    ranges
}
