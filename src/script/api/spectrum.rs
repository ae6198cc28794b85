//! Spectrum measurements, and a generator's modulation.

use std::sync::Arc;

use rhai::{Array, Map, plugin::*};

use super::{analyzer::AnalyzerRole, bench::GeneratorRole, fitting::map};
use crate::{
    analysis::spectrum::{Channel, Segment},
    bench::BenchError,
    instruments::Playback,
    measure::MeasuredSegment,
    script::{
        errors::{OrFail, Outcome, refuse},
        host::{host, station},
        values::{self, Options},
    },
    units::{Quantity, Unit},
};

/// Of a segment's points, the highest of each few are kept for its plot.
const PLOTTED_POINTS: usize = 400;
const MOST_PEAKS: usize = 50;
const MOST_NEIGHBOURS: u32 = 20;
/// LTE occupies this share of its channel.
const OCCUPIED_SHARE: f64 = 0.9;

fn needed(options: &Options, key: &str, unit: Unit, function: &str) -> Outcome<f64> {
    options
        .quantity(key, unit)?
        .map_or_else(|| refuse(format!("{function} needs `{key}`")), Ok)
}

fn center_hz(context: &NativeCallContext, options: &Options) -> Outcome<f64> {
    let carrier = host(context)?.carrier().map(|carrier| carrier.frequency_hz);
    options
        .quantity("center", Unit::Hz)?
        .or(carrier)
        .ok_or(BenchError::NoTransmitter)
        .or_fail()
}

fn maps(list: &Dynamic, what: &str, keys: &[&str]) -> Outcome<Vec<Options>> {
    let options = |item: &Dynamic| match values::cast::<Map>(item) {
        Some(map) => Options::new(map, what, keys),
        None => refuse(format!(
            "{what} are maps of {}, not {}",
            keys.join(", "),
            values::describe(item)
        )),
    };
    values::list(list, what)?.iter().map(options).collect()
}

fn pair(value: &Dynamic, unit: Unit, what: &str) -> Outcome<[f64; 2]> {
    values::quantities(value, unit, what)?
        .try_into()
        .or_else(|_| refuse(format!("{what} needs two values")))
}

fn neighbours(options: &Options, carrier: Channel) -> Outcome<Vec<Channel>> {
    let own = options.read("channels", |list, what| {
        let channel = |given: &Options| {
            Ok(Channel {
                center_hz: carrier.center_hz + needed(given, "offset", Unit::Hz, "a channel")?,
                width_hz: given
                    .quantity("bandwidth", Unit::Hz)?
                    .unwrap_or(carrier.width_hz),
                roll_off: given
                    .read("roll_off", values::number)?
                    .unwrap_or(0.0)
                    .clamp(0.0, 1.0),
            })
        };
        maps(list, what, &["offset", "bandwidth", "roll_off"])?
            .iter()
            .map(channel)
            .collect::<Outcome<Vec<_>>>()
    })?;
    if let Some(own) = own {
        return Ok(own);
    }
    let spacing_hz = needed(options, "spacing", Unit::Hz, "aclr")?;
    let count = options
        .read("count", values::count)?
        .unwrap_or(2)
        .min(MOST_NEIGHBOURS) as i32;
    Ok((-count..=count)
        .filter(|&n| n != 0)
        .map(|n| {
            Channel::new(
                carrier.center_hz + f64::from(n) * spacing_hz,
                carrier.width_hz,
            )
        })
        .collect())
}

fn segment(given: &Options) -> Outcome<Segment> {
    let [start, stop, width_hz] =
        ["start", "stop", "bandwidth"].map(|key| needed(given, key, Unit::Hz, "a segment"));
    let limits = |value: &Dynamic, what: &str| match value.is_array() {
        true => pair(value, Unit::Dbm, what),
        false => values::quantity(value, Unit::Dbm, what).map(|dbm| [dbm; 2]),
    };
    let mut segment = Segment {
        range_hz: [start?, stop?],
        width_hz: width_hz?,
        limits_dbm: given.read("max", limits)?,
    };
    if segment.range_hz[0] > segment.range_hz[1] {
        segment.range_hz.reverse();
        segment
            .limits_dbm
            .iter_mut()
            .for_each(|limits| limits.reverse());
    }
    Ok(segment)
}

fn point(segment: &Segment, (hz, level): (f64, Quantity)) -> Map {
    let limit = segment
        .limit_at(hz)
        .map(|dbm| (dbm * 100.0).round() / 100.0);
    map([
        ("frequency", values::dynamic(hz.round(), Unit::Hz)),
        ("level", Dynamic::from(level)),
        ("limit", values::optional(limit, Unit::Dbm)),
        ("bandwidth", values::dynamic(segment.width_hz, Unit::Hz)),
    ])
}

fn describe(
    MeasuredSegment {
        index,
        segment,
        points,
    }: &MeasuredSegment,
) -> Option<Dynamic> {
    let highest = |few: &[(f64, Quantity)]| {
        few.iter()
            .copied()
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value))
    };
    let plotted = points
        .chunks(points.len().div_ceil(PLOTTED_POINTS).max(1))
        .filter_map(highest);
    let (frequencies, levels): (Vec<f64>, Vec<f64>) =
        plotted.map(|(hz, level)| (hz, level.value)).unzip();
    let mut described = point(segment, segment.worst(points)?);
    described.extend(map([
        ("index", (*index as i64).into()),
        ("range", values::array(&segment.range_hz, Unit::Hz).into()),
        (
            "limits",
            segment.limits_dbm.map_or(Dynamic::UNIT, |limits| {
                values::array(&limits, Unit::Dbm).into()
            }),
        ),
        ("frequencies", values::array(&frequencies, Unit::Hz).into()),
        ("levels", values::array(&levels, Unit::Dbm).into()),
    ]));
    Some(described.into())
}

fn emissions(
    context: &NativeCallContext,
    role: &str,
    segments: Dynamic,
    options: Map,
    is_summed: bool,
) -> Outcome<Map> {
    let options = Options::new(options, "this measurement", &["within", "without"])?;
    let ranges = |list: &Dynamic, what: &str| {
        values::list(list, what)?
            .iter()
            .map(|range| pair(range, Unit::Hz, what))
            .collect::<Outcome<Vec<_>>>()
    };
    let (within, without) = (
        options.read("within", ranges)?,
        options.read("without", ranges)?.unwrap_or_default(),
    );
    let mut parts = Vec::new();
    for (index, given) in maps(
        &segments,
        "the segments",
        &["start", "stop", "bandwidth", "max"],
    )?
    .iter()
    .enumerate()
    {
        parts.extend(
            segment(given)?
                .parts(within.as_deref(), &without)
                .into_iter()
                .map(|part| (index, part)),
        );
    }
    parts.sort_by(|a, b| a.1.range_hz[0].total_cmp(&b.1.range_hz[0]));
    let measured = station(context)?
        .segments(role, parts, is_summed)
        .or_fail()?;
    host(context)?.note_reading(None);
    let mut peaks: Vec<(&Segment, (f64, Quantity))> = measured
        .iter()
        .flat_map(|part| {
            part.segment
                .peaks(&part.points)
                .into_iter()
                .map(|peak| (&part.segment, peak))
        })
        .collect();
    peaks.sort_by(|a, b| b.1.1.value.total_cmp(&a.1.1.value));
    let peaks = peaks
        .into_iter()
        .take(MOST_PEAKS)
        .map(|(segment, peak)| Dynamic::from(point(segment, peak)));
    Ok(map([
        (
            "segments",
            measured
                .iter()
                .filter_map(describe)
                .collect::<Array>()
                .into(),
        ),
        ("peaks", peaks.collect::<Array>().into()),
    ]))
}

#[export_module]
pub mod api {
    /// The adjacent channel leakage ratio. The options are the filter's `bandwidth`, the channels' `spacing`, their
    /// `count` on each side (2), and the `center` (the carrier). `channels` may stand for spacing and count:
    /// maps of `offset`, `bandwidth`, and for a root raised cosine `roll_off`.
    ///
    /// The result has the `carrier`'s power, the `worst` ratio, the `trace`, and `channels`: maps of `offset`,
    /// `bandwidth`, `power` and `ratio`. A ratio that the analyzer's noise or distortion limits is a lower bound.
    /// Example: action("transmitter_on"); print(sa.aclr(#{ bandwidth: 4.5.MHz, spacing: 5.MHz }).worst);
    #[rhai_fn(pure, return_raw)]
    pub fn aclr(ctx: NativeCallContext, analyzer: &mut AnalyzerRole, options: Map) -> Outcome<Map> {
        let options = Options::new(
            options,
            "aclr",
            &["bandwidth", "spacing", "count", "center", "channels"],
        )?;
        let carrier = Channel::new(
            center_hz(&ctx, &options)?,
            needed(&options, "bandwidth", Unit::Hz, "aclr")?,
        );
        let neighbours = neighbours(&options, carrier)?;
        let spectrum = station(&ctx)?
            .channels(&analyzer.0, &[&[carrier], &neighbours[..]].concat())
            .or_fail()?;
        host(&ctx)?.note_reading(None);
        let (power, mut channels, mut ratios) =
            (spectrum.power(carrier), Array::new(), Array::new());
        for channel in neighbours {
            let leakage = spectrum.power(channel);
            let ratio: Dynamic = ctx.call_native_fn("-", (power, leakage))?;
            ratios.push(ratio.clone());
            channels.push(
                map([
                    (
                        "offset",
                        values::dynamic(channel.center_hz - carrier.center_hz, Unit::Hz),
                    ),
                    ("bandwidth", values::dynamic(channel.width_hz, Unit::Hz)),
                    ("power", Dynamic::from(leakage)),
                    ("ratio", ratio),
                ])
                .into(),
            );
        }
        Ok(map([
            ("carrier", Dynamic::from(power)),
            ("worst", ctx.call_native_fn("min", (ratios,))?),
            ("channels", channels.into()),
            ("trace", Dynamic::from(Arc::new(spectrum.trace))),
        ]))
    }

    /// The width that holds a `share` (0.99) of the power in a `span` around the `center` (the carrier).
    /// The span should be two to five times that width. The result has the `bandwidth`, its edges `low`
    /// and `high`, and the `trace`. Where noise or the span limits the bandwidth, it is a bound.
    /// Example: action("transmitter_on"); print(sa.occupied_bandwidth(#{ span: 1.MHz }).bandwidth);
    #[rhai_fn(pure, return_raw)]
    pub fn occupied_bandwidth(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        options: Map,
    ) -> Outcome<Map> {
        let options = Options::new(options, "occupied_bandwidth", &["span", "share", "center"])?;
        let span = Channel::new(
            center_hz(&ctx, &options)?,
            needed(&options, "span", Unit::Hz, "occupied_bandwidth")?,
        );
        let share = options.read("share", values::number)?.unwrap_or(0.99);
        if !(0.5..1.0).contains(&share) {
            return refuse(format!(
                "the share of the power is from 0.5 to under 1, not {share}"
            ));
        }
        let spectrum = station(&ctx)?
            .occupied_spectrum(&analyzer.0, span)
            .or_fail()?;
        host(&ctx)?.note_reading(None);
        let occupied = spectrum.occupied(share);
        let [low, high] =
            occupied.edges_hz.map(|hz| {
                Dynamic::from(Quantity::new(hz.round(), Unit::Hz).with_doubt(
                    occupied.width.doubt.and(crate::units::Doubt {
                        upper_bound: occupied.width.doubt.lower_bound,
                        lower_bound: occupied.width.doubt.upper_bound,
                        suspect: false,
                    }),
                ))
            });
        Ok(map([
            ("bandwidth", Dynamic::from(occupied.width)),
            ("low", low),
            ("high", high),
            ("trace", Dynamic::from(Arc::new(spectrum.trace))),
        ]))
    }

    /// Measures along a mask. Each segment is a map of `start` and `stop` of the filter's centre, its measurement
    /// `bandwidth`, and a limit `max`: one level, or one for each end. The bandwidth is summed from a narrower RBW.
    /// The options `within` and `without` are arrays of ranges to keep to, and to keep the filter out of.
    ///
    /// The result has `peaks` and `segments`, each a map of `frequency`, `level`, `limit` and `bandwidth`; for a segment
    /// those of its worst point. A segment also has the `index` that it was given at, its `range` and `limits`, and
    /// `frequencies` and `levels` for a plot. `std/emissions` judges and plots the result.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// let mask = [#{ start: 2002.55.MHz, stop: 2007.55.MHz, bandwidth: 100.kHz, max: [-7.dBm, -14.dBm] }];
    /// for part in sa.emission_mask(mask, #{}).segments { check("mask", part.level, #{ max: part.limit }); }
    /// ```
    #[rhai_fn(pure, return_raw)]
    pub fn emission_mask(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        segments: Dynamic,
        options: Map,
    ) -> Outcome<Map> {
        emissions(&ctx, &analyzer.0, segments, options, true)
    }

    /// As `emission_mask`, for wide ranges away from the carrier. Each range's `bandwidth` is its RBW.
    /// Example: print(sa.spurious([#{ start: 3.GHz, stop: 4.5.GHz, bandwidth: 1.MHz }], #{}).peaks);
    #[rhai_fn(pure, return_raw)]
    pub fn spurious(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        ranges: Dynamic,
        options: Map,
    ) -> Outcome<Map> {
        emissions(&ctx, &analyzer.0, ranges, options, false)
    }

    /// The whole power of a modulated signal that is no wider than `bandwidth`: a map of its `level`, its centre
    /// `frequency`, and the `floor` in that bandwidth beside it. Less than 10 dB over that, the level is an upper bound.
    /// Example: action("transmitter_on"); print(sa.band_power(2.GHz, 1.MHz).level);
    #[rhai_fn(pure, return_raw)]
    pub fn band_power(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        center: Dynamic,
        bandwidth: Dynamic,
    ) -> Outcome<Map> {
        let band = Channel::new(
            values::quantity(&center, Unit::Hz, "the centre")?,
            values::quantity(&bandwidth, Unit::Hz, "the bandwidth")?,
        );
        let band = station(&ctx)?.band(&analyzer.0, band).or_fail()?;
        host(&ctx)?.note_reading(None);
        Ok(map([
            ("frequency", values::dynamic(band.center_hz, Unit::Hz)),
            ("level", Dynamic::from(band.level)),
            ("floor", values::dynamic(band.floor_dbm, Unit::Dbm)),
        ]))
    }

    /// Whether it is a vector generator that rimlab can play a waveform on.
    /// Example: print(source.can_modulate());
    #[rhai_fn(pure, return_raw)]
    pub fn can_modulate(ctx: NativeCallContext, generator: &mut GeneratorRole) -> Outcome<bool> {
        station(&ctx)?.bench.can_modulate(&generator.0).or_fail()
    }

    /// Modulates a generator that is off. With a `channel` bandwidth it uploads a filtered OFDM signal that has
    /// `occupied` (90 %) of it. With a `waveform`, it selects that file on the instrument, and needs its `occupied`
    /// bandwidth and its `crest_factor`. `level` stays the mean power, and the limits count the peak power.
    /// Returns the crest factor.
    /// Example: if source.can_modulate() { source.modulate(#{ channel: 5.MHz }); }
    #[rhai_fn(pure, return_raw)]
    pub fn modulate(
        ctx: NativeCallContext,
        generator: &mut GeneratorRole,
        options: Map,
    ) -> Outcome<Dynamic> {
        let options = Options::new(
            options,
            "modulate",
            &["channel", "occupied", "waveform", "crest_factor"],
        )?;
        let playback = match options.read("waveform", values::string)? {
            Some(name) => Playback::named(
                &name,
                needed(&options, "occupied", Unit::Hz, "a waveform")?,
                needed(&options, "crest_factor", Unit::Db, "a waveform")?,
            ),
            None => {
                let channel_hz = needed(&options, "channel", Unit::Hz, "modulate")?;
                Playback::ofdm(
                    options
                        .quantity("occupied", Unit::Hz)?
                        .unwrap_or(OCCUPIED_SHARE * channel_hz),
                    channel_hz,
                )
            }
        };
        let playback = playback.or_else(refuse)?;
        let crest = values::dynamic(playback.crest_db, Unit::Db);
        station(&ctx)?
            .modulate(&generator.0, Some(playback))
            .or_fail()
            .map(|()| crest)
    }

    /// Brings back the plain carrier of a generator that is off.
    /// Example: source.off(); source.unmodulate();
    #[rhai_fn(pure, return_raw)]
    pub fn unmodulate(ctx: NativeCallContext, generator: &mut GeneratorRole) -> Outcome<()> {
        station(&ctx)?.modulate(&generator.0, None).or_fail()
    }
}
