//! `rimlab doctor --exercise`, and the transcripts that it saves.

use std::{collections::HashSet, fs::File, path::Path};

use serde::{Deserialize, Serialize};

use super::{
    logging, summary,
    terminal::{self, Terminal},
};
use crate::{
    bench::{Bench, BenchFile, Connected},
    diagnostic::Diagnostic,
    formats::{self, Text},
    instruments::exercise::{Conditions, Exercise, Finding},
    link::{Cancel, Replay, Traffic, transcript},
    measure::Operator,
    run::live::{Question, Wanted},
    run::{Table, file_name},
};

const FORMAT: u32 = 1;

/// The first line of a transcript. The traffic follows, as in a run's `traffic.jsonl`.
#[derive(Serialize, Deserialize)]
struct Head {
    format: u32,
    rimlab: String,
    family: String,
    /// The maker, the model and the firmware.
    instrument: String,
    simulated: bool,
    conditions: Conditions,
    findings: Vec<(String, Finding)>,
}

fn word(finding: Finding) -> &'static str {
    match finding {
        Finding::NotTested => "not tested",
        Finding::Ok => "ok",
        Finding::Differs => "DIFFERS",
        Finding::Failed => "FAILED",
    }
}

fn show(role: &str, connected: &Connected, exercise: &Exercise) {
    let family = &exercise.family;
    let rows = exercise.steps.iter().map(|step| {
        let time = format!("{:.1} ms", step.time.as_secs_f64() * 1e3);
        vec![
            step.key.clone(),
            word(step.finding).into(),
            time,
            step.detail.clone(),
        ]
    });
    let title = format!(
        "{role}: {}, by the driver {}",
        connected.identity, family.name
    );
    terminal::out(&format!(
        "\n{}",
        summary::table(&Table::new(
            &title,
            &["Step", "Result", "Time", "Detail"],
            rows
        ))
    ));
    for fact in &family.unverified {
        let finding = match exercise.finding_on(fact) {
            Finding::NotTested => "not tested",
            Finding::Ok => "confirmed",
            Finding::Differs | Finding::Failed => "NOT SO",
        };
        terminal::out(&format!("  {finding:<10} {}", fact.fact()));
    }
    let differing = exercise
        .steps
        .iter()
        .filter(|step| step.finding == Finding::Differs);
    for step in differing {
        tracing::warn!(
            "{role}: the step {} differs from what the driver expects",
            step.key
        );
    }
    let Some(source) = &family.source else { return };
    let mut lines_named = HashSet::new();
    for step in exercise.steps_to_mend() {
        let place = match exercise.line_of(step) {
            Some(line) if !lines_named.insert(line) => continue,
            Some(line) => format!(
                "{}:{line}: {}",
                source.name,
                source
                    .content
                    .lines()
                    .nth(line - 1)
                    .unwrap_or_default()
                    .trim()
            ),
            None => format!("{}, which has no `{}` yet", source.name, step.key),
        };
        terminal::out(&format!("  For {}, change {place}", step.key));
    }
}

fn save(
    folder: &Path,
    traffic: &str,
    connected: &Connected,
    exercise: &Exercise,
    conditions: Conditions,
) -> Result<(), Diagnostic> {
    let (identity, family) = (&connected.identity, &exercise.family);
    let head = Head {
        format: FORMAT,
        rimlab: env!("CARGO_PKG_VERSION").into(),
        family: family.name.clone(),
        instrument: format!("{identity} {}", identity.firmware),
        simulated: identity.is_simulated(),
        conditions,
        findings: exercise
            .steps
            .iter()
            .map(|step| (step.key.clone(), step.finding))
            .collect(),
    };
    let serial_query = family
        .identity
        .as_ref()
        .and_then(|queries| queries.serial.as_deref());
    let naming: Vec<&str> = serial_query.into_iter().chain(["*IDN?"]).collect();
    // The host's name is among the fields of the address.
    let host = connected
        .address
        .split("::")
        .nth(1)
        .and_then(|field| field.split(',').next());
    let secrets: Vec<&str> = [identity.serial.as_str()].into_iter().chain(host).collect();
    let lines = transcript::extract(traffic, &connected.role, &secrets, &naming)
        .map_err(Diagnostic::new)?;
    let head = serde_json::to_string(&head).map_err(Diagnostic::new)?;
    let name = file_name(&format!("{}-{}", family.name, identity.model), |name| {
        folder.join(format!("{name}.jsonl")).exists()
    });
    let path = folder.join(format!("{name}.jsonl"));
    formats::write_bytes(&path, format!("{head}\n{lines}"))?;
    terminal::out(&format!("  Transcript: {}", path.display()));
    if exercise
        .steps
        .iter()
        .any(|step| step.finding >= Finding::Differs)
        && let Some(source) = &family.source
        && !Path::new(&source.name).exists()
    {
        let copy = folder.join(Path::new(&source.name).file_name().unwrap_or_default());
        if !copy.exists() {
            formats::write_bytes(&copy, &source.content)?;
        }
        terminal::out(&format!(
            "  Make the changes in {}, and list that under `families` in the bench file.",
            copy.display()
        ));
    }
    Ok(())
}

/// Returns the roles with a failed step. The transcripts go into `folder`.
pub fn exercise(file: BenchFile, folder: &Path, cancel: Cancel) -> Result<Vec<String>, Diagnostic> {
    let scratch =
        |error: std::io::Error| Diagnostic::new(format!("cannot record the traffic: {error}"));
    let recording = tempfile::NamedTempFile::new().map_err(scratch)?;
    let traffic = recording.reopen().and_then(Traffic::new).map_err(scratch)?;
    let bench = Bench::new(file, traffic.clone(), cancel.clone());
    let safe = bench.make_safe();
    if !safe.unconfirmed.is_empty() {
        terminal::sound_alarm(&safe);
        return Err(
            Diagnostic::new("the bench is not confirmed safe, so nothing is exercised")
                .help("`rimlab doctor` tells what cannot be reached"),
        );
    }
    match &safe.manual {
        Some(instruction) if Terminal.is_present() => {
            let answer = Terminal.ask(&Question::new(instruction, Wanted::Done), &cancel);
            answer.ok_or_else(|| {
                Diagnostic::new("stopped before the transmitter was confirmed off")
            })?;
        }
        Some(instruction) => Terminal.tell(instruction),
        None => {}
    }
    let mut ailing = Vec::new();
    let mut saved = Ok(());
    for (role, _) in bench.file.entries().take_while(|_| !cancel.is_set()) {
        let conditions = bench.exercise_conditions(role);
        match logging::quietly(|| bench.exercise(role, conditions)) {
            Ok((connected, exercise)) => {
                show(role, &connected, &exercise);
                traffic.flush();
                let text = std::fs::read_to_string(recording.path()).map_err(scratch);
                saved = saved.and(
                    text.and_then(|text| save(folder, &text, &connected, &exercise, conditions)),
                );
                if exercise
                    .steps
                    .iter()
                    .any(|step| step.finding == Finding::Failed)
                {
                    ailing.push(role.to_owned());
                }
            }
            Err(error) => {
                terminal::out(&format!("\n{}", Diagnostic::from(error)));
                ailing.push(role.to_owned());
            }
        }
    }
    let safe = bench.make_safe();
    terminal::sound_alarm(&safe);
    if cancel.is_set() || !safe.unconfirmed.is_empty() {
        return Err(Diagnostic::new("the exercise did not end in order"));
    }
    bench.warn_of_unused_families();
    saved.map(|()| ailing)
}

/// Exercises today's driver on a transcript. Returns the steps that fail now and did not then.
/// `own_families` are those of the bench file.
pub fn replay(path: &Path, own_families: &[Text]) -> Result<Vec<String>, Diagnostic> {
    let refuse = |problem: &dyn std::fmt::Display| {
        Diagnostic::new(format!(
            "{} is no transcript that this rimlab reads: {problem}",
            path.display()
        ))
    };
    let text = Text::read(path)?;
    let head: Head = serde_json::from_str(text.content.lines().next().unwrap_or_default())
        .map_err(|error| refuse(&error))?;
    let recording = File::open(path).and_then(|file| Replay::read(std::io::BufReader::new(file)));
    let recording = recording.map_err(|error| refuse(&error))?.in_any_order();
    let file = BenchFile::of_one(transcript::ROLE, &head.family, own_families)?;
    let bench = Bench::replaying(file, Traffic::default(), Cancel::default(), recording);
    let (connected, exercise) =
        logging::quietly(|| bench.exercise(transcript::ROLE, head.conditions))?;
    show(transcript::ROLE, &connected, &exercise);
    let failed_then = |key: &str| {
        head.findings
            .iter()
            .any(|(known, finding)| known == key && *finding == Finding::Failed)
    };
    let steps = exercise.steps.into_iter();
    Ok(steps
        .filter(|step| step.finding == Finding::Failed && !failed_then(&step.key))
        .map(|step| step.key)
        .collect())
}
