//! A run as points in InfluxDB's line protocol.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::{http::HttpError, run::Record};

/// The protocol has no way to write a line break, nor a backslash at the end of a tag or before what is escaped.
fn tag(text: &str) -> String {
    let (mut escaped, mut chars) = (String::new(), text.chars().peekable());
    let is_special = |c: char| matches!(c, ',' | '=' | ' ') || c.is_control();
    while let Some(c) = chars.next() {
        match c {
            '\\' if chars
                .peek()
                .is_none_or(|&next| is_special(next) || next == '\\') =>
            {
                escaped.push('⧵')
            }
            _ if is_special(c) => escaped.extend(['\\', if c.is_control() { ' ' } else { c }]),
            _ => escaped.push(c),
        }
    }
    escaped
}

fn field(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(format!(
            "\"{}\"",
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace(char::is_control, " ")
        )),
        // A number without a suffix is a float, however it is written.
        other => Some(other.to_string()),
    }
}

/// A point is known by its tags and its time, so those are the same on every upload of a run, and
/// whatever a resumed run may change is a field.
pub fn lines(record: &Record) -> Result<Vec<String>, HttpError> {
    let header = &record.header;
    let started: jiff::Timestamp = header
        .started
        .parse()
        .map_err(|_| HttpError::Setup("the run's start is not a time".into()))?;
    // The fraction of a second keeps apart runs that began together, and repeats within a run.
    let fraction = header
        .id
        .get(..8)
        .and_then(|id| i128::from_str_radix(id, 16).ok())
        .unwrap_or(0)
        % 10_000
        * 100_000;
    let common = json!({
        "station": header.station, "bench": header.bench, "procedure": header.procedure, "unit_name": header.unit, "serial": header.serial,
        "simulated": header.simulated.to_string(), "replay": header.replay_of.is_some().to_string(),
    });
    let (mut lines, mut repeats) = (Vec::new(), HashMap::<String, i128>::new());
    let mut point = |measurement: &str, tags: Value, mut fields: Value| {
        let entries = |map: &Value| {
            map.as_object()
                .into_iter()
                .flatten()
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect::<Vec<_>>()
        };
        fields["run"] = header.id.as_str().into();
        let tags = [entries(&common), entries(&tags)]
            .concat()
            .into_iter()
            .filter_map(|(key, value)| {
                Some(format!(
                    ",{key}={}",
                    tag(value.as_str().filter(|text| !text.is_empty())?)
                ))
            });
        let series = format!("{measurement}{}", tags.collect::<String>());
        let fields: Vec<String> = entries(&fields)
            .iter()
            .filter_map(|(key, value)| Some(format!("{key}={}", field(value)?)))
            .collect();
        let repeat = *repeats
            .entry(series.clone())
            .and_modify(|repeat| *repeat += 1)
            .or_default();
        lines.push(format!(
            "{series} {} {}",
            fields.join(","),
            started.as_nanosecond() + fraction + repeat
        ));
    };
    point(
        "rimlab_run",
        Value::Null,
        json!({ "verdict": record.verdict(), "seconds": record.seconds, "operator": header.operator, "serial_text": header.serial, "partial": header.partial }),
    );
    for test in record.tests().iter() {
        for check in &test.checks {
            let text =
                (!check.value.is_number() && !check.value.is_null()).then(|| check.value_text());
            let fields = json!({
                "value": check.value.as_f64(), "text": text, "min": check.min, "max": check.max, "margin": check.margin(),
                "uncertainty": check.uncertainty, "verdict": check.verdict, "doubtful": !check.doubt.is_none(),
            });
            point(
                "rimlab_check",
                json!({ "test": test.name, "check": check.name, "unit": check.unit }),
                fields,
            );
        }
    }
    for (title, found) in record.recognitions() {
        for line in &found.components {
            let fields = json!({ "level_dbm": line.level_dbm, "peak_dbm": line.peak_dbm, "snr_db": line.snr_db, "offset_hz": line.offset_hz, "order": line.order });
            point(
                "rimlab_component",
                json!({ "diagram": title, "product": line.formula(), "kind": line.kind }),
                fields,
            );
        }
    }
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_end_a_tag_a_field_or_a_line() {
        assert_eq!(tag("a,b=c d\ne\\f\\"), "a\\,b\\=c\\ d\\ e\\f⧵");
        assert_eq!(field(&json!("\"\\\n")).unwrap(), r#""\"\\ ""#);
    }
}
