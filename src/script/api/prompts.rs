//! What a script tells and asks the operator.

use std::convert::Infallible;

use rhai::{Map, plugin::*};

use crate::{
    formats,
    run::live::{Question, Wanted},
    script::{
        errors::{OrFail, Outcome, refuse},
        host::{host, station},
        values::{self, Options},
    },
    units::Unit,
};

const PICTURE_KINDS: [&str; 4] = ["png", "jpg", "jpeg", "svg"];
const MOST_PICTURE_BYTES: usize = 8 << 20;

#[derive(Debug, thiserror::Error)]
#[error("Please answer y or n.")]
struct NeitherYesNorNo;

/// The run keeps a copy of the picture, which is what the station page shows.
fn question(
    context: &NativeCallContext,
    text: &str,
    wanted: Wanted,
    options: Map,
) -> Outcome<Question> {
    let name = Options::new(options, "a prompt", &["picture"])?.read("picture", values::string)?;
    let (host, station) = (host(context)?, station(context)?);
    let mut question = Question::new(text, wanted);
    // Nobody sees a question that is answered from a journal.
    let Some(name) = name.filter(|_| station.recording.is_none() && !station.run.is_catching_up())
    else {
        return Ok(question);
    };
    let extension = name.rsplit('.').next().unwrap_or_default().to_lowercase();
    if !PICTURE_KINDS.contains(&extension.as_str()) {
        return refuse(format!(
            "{name} cannot be shown: a picture is a PNG, JPEG or SVG file"
        ));
    }
    let path = host
        .program
        .source(context.call_source())
        .beside(&name)
        .or_fail()?;
    let bytes = formats::read_bytes(&path).or_fail()?;
    if bytes.len() > MOST_PICTURE_BYTES {
        return refuse(format!(
            "{name} is larger than {} MiB",
            MOST_PICTURE_BYTES >> 20
        ));
    }
    question.picture = Some(station.run.keep_picture(&bytes, &extension).or_fail()?);
    Ok(question)
}

#[export_module]
pub mod api {
    /// Whether the operator can be asked, at a terminal or on the station page. If not, asking is an error.
    /// Example: if has_operator() { prompt("Connect the load"); }
    #[rhai_fn(return_raw)]
    pub fn has_operator(ctx: NativeCallContext) -> Outcome<bool> {
        Ok(station(&ctx)?.operator.is_present())
    }

    /// Tells the operator to do something, and waits until they have. The options may be left out: `picture`
    /// is a PNG, JPEG or SVG file beside the script, which the [station page](station.md) shows.
    /// Example: prompt("Connect the load");
    #[rhai_fn(name = "prompt", return_raw)]
    pub fn prompt_with_options(
        ctx: NativeCallContext,
        instruction: &str,
        options: Map,
    ) -> Outcome<()> {
        station(&ctx)?
            .instruct(&question(&ctx, instruction, Wanted::Done, options)?, None)
            .or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn prompt(ctx: NativeCallContext, instruction: &str) -> Outcome<()> {
        prompt_with_options(ctx, instruction, Map::new())
    }

    /// Asks the operator for a line of text. The options are those of `prompt`, and may be left out.
    /// Example: output("sample", ask("Which sample is it?"));
    #[rhai_fn(name = "ask", return_raw)]
    pub fn ask_with_options(ctx: NativeCallContext, text: &str, options: Map) -> Outcome<String> {
        let question = question(&ctx, text, Wanted::Text, options)?;
        station(&ctx)?
            .ask(question, |answer| Ok::<_, Infallible>(answer.to_owned()))
            .or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn ask(ctx: NativeCallContext, text: &str) -> Outcome<String> {
        ask_with_options(ctx, text, Map::new())
    }

    /// Asks the operator for a quantity in `"Hz"`, `"dBm"`, `"dB"` or `"s"`, until they give one.
    /// Example: output("meter_dbm", ask("What does the power meter read?", "dBm"));
    #[rhai_fn(name = "ask", return_raw)]
    pub fn ask_quantity_with_options(
        ctx: NativeCallContext,
        text: &str,
        unit: Dynamic,
        options: Map,
    ) -> Outcome<Dynamic> {
        let unit: Unit = values::word(&unit, "the unit")?;
        let question = question(&ctx, text, Wanted::Quantity(unit), options)?;
        let understand = |answer: &str| crate::units::parse(answer, unit);
        Ok(values::dynamic(
            station(&ctx)?.ask(question, understand).or_fail()?,
            unit,
        ))
    }

    #[rhai_fn(name = "ask", return_raw)]
    pub fn ask_quantity(ctx: NativeCallContext, text: &str, unit: Dynamic) -> Outcome<Dynamic> {
        ask_quantity_with_options(ctx, text, unit, Map::new())
    }

    /// Asks the operator yes or no. A bare Enter is neither. The options are those of `prompt`, and may be left out.
    /// Example: check("lamp is lit", confirm("Is the lamp lit?"));
    #[rhai_fn(name = "confirm", return_raw)]
    pub fn confirm_with_options(ctx: NativeCallContext, text: &str, options: Map) -> Outcome<bool> {
        let understand = |answer: &str| match answer.to_lowercase().as_str() {
            "y" | "yes" => Ok(true),
            "n" | "no" => Ok(false),
            _ => Err(NeitherYesNorNo),
        };
        station(&ctx)?
            .ask(question(&ctx, text, Wanted::YesOrNo, options)?, understand)
            .or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn confirm(ctx: NativeCallContext, text: &str) -> Outcome<bool> {
        confirm_with_options(ctx, text, Map::new())
    }
}
