//! The bench file's `lab`.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Overdue {
    #[default]
    Warn,
    Refuse,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Lab {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// A PNG, JPEG or SVG file, relative to the bench file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logo: Option<String>,
    /// The computer's name by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub station: Option<String>,
    pub overdue_calibration: Overdue,
}
