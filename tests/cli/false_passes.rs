//! No script passes a failing unit, wherever a fault strikes. No healthy bench is inconclusive.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::{docs, lab::Lab};

/// A script with more points than this gets a seeded sample of them.
const MOST_POINTS: usize = 40;
const SAMPLE: usize = 6;

/// Each fault is injected at every message of this role that has this text.
const FAULTS: [(&str, &str, &str); 5] = [
    ("analyzer", "TRAC? ", "{sag: 200 dB}"),
    ("analyzer", "TRAC? ", "{sag: 10 dB}"),
    ("analyzer", "TRAC? ", "{drift: 10 kHz}"),
    ("analyzer", "TRAC? ", "{drift: -150 kHz}"),
    ("interferer", "?", "unplug"),
];

fn bench(hz: f64, dbm: f64, analyzer: &str, model: &str) -> String {
    let loss = (dbm + 3.0).clamp(10.0, 40.0);
    format!(
        "transmitter: {{frequency: {hz}, power: {dbm} dBm}}
instruments:
  interferer: {{address: SIM, max_level: 25 dBm, path_loss: 1.5 dB}}
  analyzer: {{address: SIM, path_loss: {loss} dB, driver: {analyzer}}}
  relays: {{address: SIM, driver: scpi}}
actions:
  transmitter_on: {{instrument: relays, send: TX ON}}
  transmitter_off: {{instrument: relays, send: TX OFF}}
  transmitter_frequency: {{instrument: relays, send: 'FREQ {{Hz}}'}}
  transmitter_power: {{instrument: relays, send: 'PWR {{W}}'}}
  supply: {{instrument: relays, send: 'VOLT {{value}}'}}
simulator:
{model}"
    )
}

/// Its third-order product is about 33 dB down for an interferer 40 dB down, and it has spurs.
fn failing_unit(faults: &str) -> String {
    let spurs = "[{frequency: 2005 MHz, level: -35 dB}, {frequency: 2010 MHz, level: -22 dB}]";
    let model =
        format!("  transmitter: {{reverse_coupling: 20 dB, spurs: {spurs}}}\n  faults: [{faults}]");
    bench(2e9, 17.0, "keysight-x-series", &model)
}

/// One of the many ways to write "carrier over product is at least 40 dB".
fn generated(random: &mut Random) -> String {
    let mut pick = |choices: &[&'static str]| *choices.choose(random).unwrap();
    let offset = pick(&["100.kHz", "-250.kHz", "1.MHz"]);
    let read = pick(&[
        "sa.level_at(f)",
        "sa.peak_near(f, 20.kHz).level",
        "sa.configure(#{ center: f, span: 60.kHz, rbw: 1.kHz }); sa.trace().peak.level",
    ]);
    let carrier = pick(&["read(f_t)", "transmitter().power"]);
    let pause = pick(&["", "wait(7.s);"]);
    let product = "let product = read(f_t - offset);";
    let readings = match pick(&["carrier first", "product first", "interferer on later"]) {
        "carrier first" => format!("source.on(); let carrier = {carrier}; {pause} {product}"),
        "product first" => format!("source.on(); {product} {pause} let carrier = {carrier};"),
        _ => format!("let carrier = {carrier}; source.on(); {pause} {product}"),
    };
    let tidy = pick(&[
        "",
        "source.off();",
        "source.level = -60.dBm;",
        "source.frequency = f_t + 7.MHz;",
        r#"source.off(); action("transmitter_off");"#,
    ]);
    let check = pick(&[
        r#"check("ratio", carrier - product, #{ min: 40.dB });"#,
        r#"test "t" { check("product", product, #{ max: carrier - 40.dB }); }"#,
        r#"check("condition", carrier - product > 40.dB);"#,
        r#"check("number", (carrier - product).dB, #{ min: 40 });"#,
    ]);
    format!(
        r#"fn read(f) {{ let sa = analyzer("analyzer"); {read} }}
let f_t = transmitter().frequency; let offset = {offset}; let source = generator("interferer");
action("transmitter_on"); source.frequency = f_t + offset; source.level = transmitter().power - 40.dB;
{readings} {tidy} {check}"#
    )
}

/// Runs each script on its bench in one process. Returns the verdicts of each one's tests.
fn verdicts(lab: &Lab, cases: &[(String, String)]) -> Vec<Vec<String>> {
    let _ = std::fs::remove_dir_all(lab.path("tests"));
    for (index, (script, bench)) in cases.iter().enumerate() {
        lab.write(&format!("tests/{index}.rhai"), script);
        lab.write(&format!("tests/{index}.yaml"), bench);
    }
    let mut found: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    for line in lab.rimlab(&["test"]).stdout.lines() {
        let Some((verdict, path)) = line.split_once(" tests") else {
            continue;
        };
        if let Some(Ok(index)) = path[1..]
            .split_once(".rhai")
            .map(|(index, _)| index.parse())
        {
            found
                .entry(index)
                .or_default()
                .push(verdict.trim().to_owned());
        }
    }
    assert_eq!(found.len(), cases.len());
    found.into_values().collect()
}

/// Returns how many of the scripts fail the unit, and so were tried.
fn assert_no_fault_earns_a_pass(scripts: &[String]) -> usize {
    let (lab, mut random) = (Lab::new(), Random::seed_from_u64(1));
    lab.write(
        "house/rimlab.yaml",
        "format: 1\nname: house\nversion: 1.0.0",
    );
    lab.write(
        "house/carrier.rhai",
        docs::page("src/cli/starters/module.rhai"),
    );
    lab.rimlab(&["lib", "add", "house", "--path", "house"])
        .ends(0);
    lab.write("bench.yaml", failing_unit(""));
    let mut tried = 0;
    for script in scripts {
        let healthy = lab.script(script);
        if healthy.status != Some(1) || !healthy.file("traffic.jsonl").contains("TRAC? ") {
            continue;
        }
        tried += 1;
        let mut cases = Vec::new();
        for (role, on, effect) in FAULTS {
            let messages = healthy.messages(role);
            let count = messages.iter().filter(|text| text.contains(on)).count();
            let points: Vec<usize> = (0..count).collect();
            let most = if count > MOST_POINTS { SAMPLE } else { count };
            for after in points.choose_multiple(&mut random, most) {
                let fault = format!(
                    "{{role: {role}, on: '{on}', after: {after}, times: 1, effect: {effect}}}"
                );
                cases.push((script.clone(), failing_unit(&fault)));
            }
        }
        let verdicts = verdicts(&lab, &cases);
        for ((_, bench), verdicts) in cases.iter().zip(&verdicts) {
            let has_passed = verdicts.iter().all(|verdict| verdict == "PASS");
            assert!(!has_passed, "this passes:\n{script}\non:\n{bench}");
        }
        let was_struck = verdicts.concat().contains(&"INCONCLUSIVE".into());
        assert!(was_struck, "no fault has struck:\n{script}");
    }
    tried
}

#[test]
fn no_script_of_the_manual_or_the_starters_passes_a_failing_unit() {
    let scripts = docs::scripts_with_checks();
    let readme = docs::page("README.md");
    let (first, others): (Vec<String>, Vec<String>) = scripts
        .into_iter()
        .partition(|script| readme.contains(script));
    assert_eq!(assert_no_fault_earns_a_pass(&first), first.len());
    assert!(assert_no_fault_earns_a_pass(&others) >= 7);
}

#[test]
fn no_generated_script_passes_a_failing_unit() {
    let mut random = Random::seed_from_u64(2);
    let scripts: Vec<String> = (0..24).map(|_| generated(&mut random)).collect();
    assert_eq!(assert_no_fault_earns_a_pass(&scripts), scripts.len());
}

#[test]
fn no_healthy_bench_is_inconclusive() {
    let mut random = Random::seed_from_u64(3);
    let readme = docs::page("README.md");
    let mut fixed = docs::scripts_with_checks();
    fixed.retain(|script| readme.contains(script));
    fixed.push(docs::page("src/cli/starters/procedure.rhai"));
    fixed.push(r#"run_procedure("tia603");"#.into());
    let corners = [(30e6, 0.0), (30e6, 50.0), (6e9, 0.0), (6e9, 50.0)];
    let mut cases = Vec::new();
    for seed in 0..60 {
        let anywhere = (30e6 * 200f64.powf(random.random()) / 1e3).round() * 1e3;
        let (hz, dbm) = corners
            .get(seed)
            .copied()
            .unwrap_or((anywhere, random.random_range(0..=50).into()));
        let families = [
            "keysight-x-series",
            "rs-fs",
            "rigol-rsa",
            "siglent-ssa",
            "rigol-dsa",
        ];
        let family = families[..if hz < 1.4e9 { 5 } else { 2 }].choose(&mut random);
        let coupling = random.random_range(-15..=20);
        let model = format!("  seed: {seed}\n  transmitter: {{reverse_coupling: {coupling} dB}}");
        let bench = bench(hz, dbm, family.unwrap(), &model);
        let scripts = fixed.iter().cloned().chain([generated(&mut random)]);
        cases.extend(scripts.map(|script| (script, bench.clone())));
    }
    for ((script, bench), verdicts) in cases.iter().zip(verdicts(&Lab::new(), &cases)) {
        let is_decided = verdicts.iter().all(|word| word == "PASS" || word == "FAIL");
        assert!(is_decided, "{verdicts:?}:\n{script}\non:\n{bench}");
    }
}
