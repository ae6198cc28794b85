//! The sweeps that make diagrams.

use rhai::{Map, plugin::*};

use super::{analyzer::AnalyzerRole, bench::GeneratorRole, data::SharedDiagram, recognition};
use crate::{
    analysis,
    script::{
        errors::{OrFail, Outcome},
        host::{host, station},
        values,
    },
    units::Unit,
};

/// The options of `recognize`, with the bench's transmitter as the carrier unless they name one.
fn goal(context: &NativeCallContext, options: Map) -> Outcome<analysis::Options> {
    let (options, host) = (recognition::options(options)?, host(context)?);
    let nominal = host.carrier().map(|carrier| carrier.frequency_hz.into());
    options.check().or_fail().map(|()| analysis::Options {
        carrier: options.carrier.or(nominal),
        ..options
    })
}

fn sweep(
    context: &NativeCallContext,
    roles: [&str; 2],
    f1: &Dynamic,
    name: &str,
    goal: Option<analysis::Options>,
) -> Outcome<SharedDiagram> {
    let f1 = values::quantities(f1, Unit::Hz, "the interferer's frequencies")?;
    let points = station(context)?.bench.setup(roles[1]).or_fail()?.points;
    host(context)?.check_sweep(f1.len(), points)?;
    station(context)?
        .spectrogram(roles, &f1, name, goal.as_ref())
        .map(SharedDiagram::from)
        .or_fail()
}

fn sweep_two(
    context: &NativeCallContext,
    roles: [&str; 3],
    [f1, f2, tuned]: [Dynamic; 3],
    goal: Option<analysis::Options>,
) -> Outcome<SharedDiagram> {
    let axes = [
        values::quantities(&f1, Unit::Hz, "f1")?,
        values::quantities(&f2, Unit::Hz, "f2")?,
    ];
    let tuned = values::quantity(&tuned, Unit::Hz, "the analyzer's frequency")?;
    host(context)?.check_sweep(axes[0].len(), axes[1].len())?;
    station(context)?
        .two_tone(roles, [&axes[0], &axes[1]], tuned, goal.as_ref())
        .map(SharedDiagram::from)
        .or_fail()
}

#[export_module]
pub mod api {
    /// Takes a trace at each frequency in `f1` of a generator that is on, and returns the diagram.
    /// Each row is journalled as it comes, and the whole is saved under `name`, which may be left out.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// let source = generator("interferer");
    /// source.level = 0.dBm;
    /// source.on();
    /// let diagram = spectrogram(source, analyzer("analyzer"), linspace(1.9.GHz, 2.1.GHz, 21), "near");
    /// ```
    #[rhai_fn(name = "spectrogram", return_raw)]
    pub fn named_spectrogram(
        ctx: NativeCallContext,
        generator: GeneratorRole,
        analyzer: AnalyzerRole,
        f1: Dynamic,
        name: &str,
    ) -> Outcome<SharedDiagram> {
        sweep(&ctx, [&generator.0, &analyzer.0], &f1, name, None)
    }

    #[rhai_fn(return_raw)]
    pub fn spectrogram(
        ctx: NativeCallContext,
        generator: GeneratorRole,
        analyzer: AnalyzerRole,
        f1: Dynamic,
    ) -> Outcome<SharedDiagram> {
        named_spectrogram(ctx, generator, analyzer, f1, "spectrogram")
    }

    /// Sweeps two generators that are on over `f1` and `f2`, with the analyzer in zero span at
    /// `tuned`, and returns the diagram. Before it starts it logs how long it will take, and warns
    /// if the grid is too coarse for the RBW. The procedure `dftt` shows its use.
    ///
    /// ```rhai
    /// let second = generator("interferer2");
    /// second.level = -10.dBm;
    /// second.on();
    /// let grid = linspace(2010.MHz, 2030.MHz, 21);
    /// sa.rbw = 2.MHz;
    /// plot(two_tone_diagram(source, second, sa, grid, grid, 2018.MHz));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn two_tone_diagram(
        ctx: NativeCallContext,
        first: GeneratorRole,
        second: GeneratorRole,
        analyzer: AnalyzerRole,
        f1: Dynamic,
        f2: Dynamic,
        tuned: Dynamic,
    ) -> Outcome<SharedDiagram> {
        sweep_two(
            &ctx,
            [&first.0, &second.0, &analyzer.0],
            [f1, f2, tuned],
            None,
        )
    }

    /// As `spectrogram`, but it measures only as many of `f1` as it takes to explain every line 12 dB above
    /// the floor. The options are those that the diagram will be given to `recognize` with.
    /// Example: print(adaptive_spectrogram(source, sa, linspace(1.9.GHz, 2.1.GHz, 101), "sparse", #{}).len);
    #[rhai_fn(return_raw)]
    pub fn adaptive_spectrogram(
        ctx: NativeCallContext,
        generator: GeneratorRole,
        analyzer: AnalyzerRole,
        f1: Dynamic,
        name: &str,
        options: Map,
    ) -> Outcome<SharedDiagram> {
        sweep(
            &ctx,
            [&generator.0, &analyzer.0],
            &f1,
            name,
            Some(goal(&ctx, options)?),
        )
    }

    /// As `two_tone_diagram`, but it reads a few cuts through the plane, and then single points on
    /// the lines that are possible. The options are those of `recognize`, and should name the spurs.
    ///
    /// ```rhai
    /// let second = generator("interferer2");
    /// second.level = -10.dBm;
    /// second.on();
    /// let grid = linspace(1990.MHz, 2030.MHz, 41);
    /// sa.rbw = 2.MHz;
    /// plot(adaptive_two_tone_diagram(source, second, sa, grid, grid, 2018.MHz, #{ emissions: found }));
    /// ```
    #[rhai_fn(return_raw)]
    #[allow(
        clippy::too_many_arguments,
        reason = "they are those of `two_tone_diagram`, and the options"
    )]
    pub fn adaptive_two_tone_diagram(
        ctx: NativeCallContext,
        first: GeneratorRole,
        second: GeneratorRole,
        analyzer: AnalyzerRole,
        f1: Dynamic,
        f2: Dynamic,
        tuned: Dynamic,
        options: Map,
    ) -> Outcome<SharedDiagram> {
        sweep_two(
            &ctx,
            [&first.0, &second.0, &analyzer.0],
            [f1, f2, tuned],
            Some(goal(&ctx, options)?),
        )
    }
}
