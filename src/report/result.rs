//! `result.json`, for other programs.

use std::{io, path::Path};

use serde_json::{Map, Value, json};

use super::Result;
use crate::{
    formats,
    run::{FORMAT, Record},
};

pub const FILE: &str = "result.json";

pub fn write(folder: &Path, record: &Record) -> Result {
    let header = &record.header;
    let params: Map<String, Value> =
        record.params.iter().map(|param| (param.name.clone(), param.value.clone())).collect();
    let outputs: Map<String, Value> =
        record.outputs.iter().map(|(name, (value, _))| (name.clone(), value.clone())).collect();
    let result = json!({
        "format": FORMAT,
        "verdict": record.verdict(),
        "simulated": header.simulated,
        "replay": header.replay_of.is_some(),
        "replay_of": header.replay_of,
        "breaks": record.breaks,
        "finished": record.is_finished(),
        "reason": record.reason,
        "procedure": header.procedure,
        "started": header.started,
        "seconds": record.seconds,
        "rimlab": header.rimlab,
        "bench": header.bench,
        "unit": header.unit,
        "serial": header.serial,
        "operator": header.operator,
        "instruments": record.instruments,
        "safe_state": record.safe,
        "params": params,
        "tests": record.tests(),
        "outputs": outputs,
    });
    Ok(formats::write_file(&folder.join(FILE), |file| {
        serde_json::to_writer_pretty(file, &result).map_err(io::Error::from)
    })?)
}
