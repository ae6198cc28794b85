//! Readings that save bench time lose no accuracy. `RIMLAB_TRANSMITTERS` sets how many random
//! transmitters are tried. With `RIMLAB_EARLIER`, that rimlab's fits are compared too.

use std::{
    collections::BTreeMap,
    env,
    process::{Command, Stdio},
};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::lab::{Lab, Outcome, RADIO, assert_near};

/// A fit of fewer points lies wholly near the floor, where its slope scatters by more than 0.1.
const MANY_POINTS: u64 = 12;

/// One transmitter on three benches.
struct Benches {
    /// With noise, a reference offset and warm-up drift.
    real: String,
    /// The same without the drift.
    steady: String,
    /// With none of these, so that it reads the model's own levels.
    ideal: String,
}

fn benches(seed: u64) -> Benches {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut uniform = |low: f64, high: f64| random.random_range(low..high);
    let hz = (10_f64.powf(uniform(5.0, 6.7))).round() * 1e3;
    let dbm = uniform(10.0, 47.0).round();
    let spurs = (0..uniform(0.0, 3.0) as usize).map(|_| {
        let spur_hz = hz * (1.0 + uniform(0.006, 0.07) * uniform(-1.0, 1.0).signum());
        format!(
            "{{frequency: {spur_hz:.0}, level: {:.1} dB}}",
            uniform(-55.0, -30.0)
        )
    });
    let spurs = spurs.collect::<Vec<_>>().join(", ");
    let (knee, coupling) = (uniform(2.0, 8.0), uniform(-12.0, 6.0));
    let bench = RADIO
        .replace("935.2 MHz, power: 17", &format!("{hz}, power: {dbm}"))
        .replace("13 dBm", "20 dBm")
        .replace("20 dB}", &format!("{:.0} dB}}", dbm + uniform(-10.0, 5.0)));
    let model = |transmitter: &str, analyzer: &str| {
        format!(
            "{bench}simulator:
  seed: {seed}
  transmitter: {{knee: {knee:.1}, reverse_coupling: {coupling:.1} dB, spurs: [{spurs}], {transmitter}}}
  analyzer: {{intercept: 90 dBm, {analyzer}}}"
        )
    };
    let offset = format!("reference_error_ppm: {:.1}", uniform(-20.0, 20.0));
    let drift_hz = uniform(-1e-6, 1e-6) * hz;
    Benches {
        real: model(
            &format!("warm_up: {{drift: {drift_hz:.0} Hz, time_constant: 60 s}}"),
            &offset,
        ),
        steady: model("", &offset),
        ideal: model("phase_noise: -200 dB", "noise_figure: 0 dB"),
    }
}

/// By z1 and by where the line lies, since two runs may number their spurs differently.
fn fits(run: &Outcome) -> BTreeMap<(i64, i64), Value> {
    let found = run.output("recognition");
    let number = |value: &Value| value.as_f64().unwrap();
    let spurs = found["spurs_hz"].as_array().unwrap().iter();
    let ratios: Vec<f64> = spurs
        .map(|hz| number(hz) / number(&found["carrier_hz"]))
        .collect();
    let key = |fit: &Value| {
        let z_spurs = fit["z_spurs"].as_array().unwrap().iter();
        let of_spurs: f64 = z_spurs
            .zip(&ratios)
            .map(|(z, ratio)| number(z) * ratio)
            .sum();
        (
            fit["z1"].as_i64().unwrap(),
            ((number(&fit["z3"]) + of_spurs) * 200.0).round() as i64,
        )
    };
    let all = run.output("fits");
    let fitted = all
        .as_array()
        .unwrap()
        .iter()
        .filter(|fit| fit["slope"].is_f64());
    fitted.map(|fit| (key(fit), fit.clone())).collect()
}

#[derive(Debug, Default)]
struct Errors {
    fits: usize,
    beyond: usize,
    worst_constant_db: f64,
    worst_slope: f64,
}

/// For fits of many points, and for the others.
fn tally(errors: &mut [Errors; 2], run: &Outcome, ideal: &Outcome) {
    let truth = fits(ideal);
    for (key, fit) in fits(run) {
        let miss =
            |name: &str| Some((fit[name].as_f64()? - truth.get(&key)?[name].as_f64()?).abs());
        let Some((constant, slope)) = miss("constant_db").zip(miss("slope")) else {
            continue;
        };
        let errors = &mut errors[usize::from(fit["points_used"].as_u64() < Some(MANY_POINTS))];
        errors.fits += 1;
        errors.beyond += usize::from(constant > 0.3 || slope > 0.1);
        errors.worst_constant_db = errors.worst_constant_db.max(constant);
        errors.worst_slope = errors.worst_slope.max(slope);
    }
}

#[test]
fn fits_and_attenuations_are_the_models_despite_noise_drift_and_unlocked_references() {
    let count = env::var("RIMLAB_TRANSMITTERS").map_or(4, |count| count.parse().unwrap());
    let [mut errors, mut earlier_errors]: [[Errors; 2]; 2] = Default::default();
    let (mut worst_attenuation_db, mut lost) = (0.0_f64, 0);
    for seed in 0..count {
        let benches = benches(seed);
        let [real, ideal] = [&benches.real, &benches.ideal].map(|bench| Lab::with_bench(bench));
        let survey = [
            "survey",
            "--set",
            "validate=0",
            "--set",
            "strategy=adaptive",
        ];
        let run = real.run(&survey).ends(0);
        let f1 = format!("f1={}", run.number("f1_hz"));
        let survey = [&survey[..], &["--set", &f1]].concat();
        let truth = ideal
            .run(&[&survey[..], &["--set", "rbw=10"]].concat())
            .ends(0);
        tally(&mut errors, &run, &truth);

        let attenuation = |lab: &Lab| lab.run(&["tia603"]).number("attenuation_db");
        let miss = (attenuation(&real) - attenuation(&ideal)).abs();
        worst_attenuation_db = worst_attenuation_db.max(miss);

        if let Some(program) = env::var_os("RIMLAB_EARLIER") {
            let lab = Lab::with_bench(&benches.steady);
            let mut command = Command::new(program);
            command.arg("run").args(&survey).args(["--out", "run"]);
            command
                .current_dir(lab.path(""))
                .stdout(Stdio::piped())
                .stderr(Stdio::piped());
            let earlier = lab.spawn(&mut command, "run").finish().ends(0);
            tally(&mut earlier_errors, &earlier, &truth);
            let ours = fits(&run);
            for (_, fit) in fits(&earlier)
                .iter()
                .filter(|(key, _)| !ours.contains_key(key))
            {
                println!(
                    "seed {seed}: lost {} of {} points",
                    fit["formula"], fit["points_used"]
                );
                lost += 1;
            }
        }
    }
    println!("{errors:?}\nattenuations within {worst_attenuation_db:.2} dB");
    println!("the earlier rimlab: {earlier_errors:?}, of which {lost} are lost");
    assert!(
        errors[0].fits >= 3 * count as usize && errors[0].beyond == 0,
        "{errors:?}"
    );
    assert!(worst_attenuation_db <= 0.3);
}

fn readings(run: &Outcome) -> Vec<Value> {
    let journal = run.file("journal.jsonl");
    let events = journal
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    events.filter(|event| event["event"] == "reading").collect()
}

#[test]
fn only_weak_products_are_read_narrowly_and_an_rbw_that_the_user_sets_is_obeyed() {
    let at_product = |run: &Outcome| {
        let mut all = readings(run);
        // 2 × 2000 MHz − 2051 MHz.
        all.retain(|reading| (reading["asked_hz"].as_f64().unwrap() - 1949e6).abs() < 1e3);
        assert!(!all.is_empty());
        all
    };
    let chosen = Lab::new().run(&["validity"]).ends(0);
    for reading in at_product(&chosen) {
        let is_floor = reading["level"]["doubt"]["upper_bound"] == true;
        assert_eq!(reading["rbw_hz"], if is_floor { 200.0 } else { 1e3 });
    }
    assert!(chosen.file("report.html").contains("RBW of readings"));
    let set = Lab::new().run(&["validity", "--set", "rbw=300"]).ends(0);
    assert!(
        at_product(&set)
            .iter()
            .all(|reading| reading["rbw_hz"] == 300.0)
    );
}

#[test]
fn a_product_that_has_sunk_into_the_floor_is_not_read_again() {
    let run = Lab::new()
        .script(
            r#"import "std/amplitude" as amplitude; import "std/product" as product;
            action("transmitter_on");
            let tones = product::prepare(2051.MHz, 0.dBm, [], 0.Hz, (), 4);
            let measured = amplitude::measure([product::named(3, -2, [])], tones, steps(-50.dBm, 0.dBm, 2.dB));
            let readings = measured.curves[0].readings;
            output("at_floor", readings.filter(|level| level != () && level.is_upper_bound).len);
            output("unread", readings[1]); output("slope", measured.curves[0].fit.slope);"#,
        )
        .ends(0);
    assert_eq!(
        (run.output("at_floor"), run.output("unread")),
        (3.into(), Value::Null)
    );
    assert_near(run.number("slope"), 3.0, 0.15);
}

#[test]
fn a_simulated_analyzer_in_fft_mode_takes_the_time_of_its_window() {
    let script = r#"let sa = analyzer("analyzer"); sa.configure(#{ center: 1.GHz, span: 100.kHz, rbw: 100.Hz });
        output("seconds", parse_float(sa.query("SWE:TIME?")));"#;
    // 2.5 × span / RBW², against 2 / RBW, 2 ms for tuning and 1 µs for each RBW of the span.
    for (fft, seconds) in [(false, 25.0), (true, 0.023)] {
        let lab = Lab::with_bench(&format!("{RADIO}simulator: {{analyzer: {{fft: {fft}}}}}"));
        assert_near(lab.script(script).ends(0).number("seconds"), seconds, 1e-6);
    }
}

#[test]
fn a_setting_that_shares_the_triggers_message_is_still_read_back() {
    let fault = "{role: analyzer, on: 'FREQ:STAR?', after: 12, effect: {reply: '1e6'}}";
    Lab::with_bench(&format!("{RADIO}simulator: {{faults: [{fault}]}}"))
        .script(r#"action("transmitter_on"); for i in 0..20 { analyzer("analyzer").level_at(935.2.MHz + 1.Hz * i); }"#)
        .ends(3)
        .says("the frequency range");
}

#[test]
fn a_spur_beside_a_product_or_noise_at_high_levels_does_not_spoil_its_fit() {
    let noise = "{f1: [936 MHz, 937 MHz], frequency: [934 MHz, 934.4 MHz], power: -5 dBm, threshold: 5 dBm}";
    let fit = |model: &str| {
        let run =
            Lab::with_bench(&format!("{RADIO}simulator: {{transmitter: {{{model}}}}}")).run(&[
                "amplitude",
                "--set",
                "f1=936.2MHz",
                "--set",
                "max_order=3",
                "--set",
                "spur_products=0",
            ]);
        let fit = run.output("fits")[0].take();
        ["slope", "constant_db"].map(|name| fit[name].as_f64().unwrap())
    };
    let [_, clean_db] = fit("");
    for model in [
        "spurs: [{frequency: 934.2008 MHz, level: -45 dB}]".into(),
        format!("noise_bands: [{noise}]"),
    ] {
        let [slope, constant_db] = fit(&model);
        assert_near(slope, 1.0, 0.1);
        assert_near(constant_db, clean_db, 0.3);
    }
}

#[test]
fn a_spur_at_the_edge_of_a_products_search_moves_the_interferer() {
    for hz in ["935.27595 MHz", "935.276 MHz", "935.2761 MHz"] {
        let model =
            format!("reverse_coupling: -30 dB, spurs: [{{frequency: {hz}, level: -55 dB}}]");
        Lab::with_bench(&format!("{RADIO}simulator: {{transmitter: {{{model}}}}}"))
            .run(&["tia603", "--set", "limit=70dB"])
            .ends(0);
    }
}
