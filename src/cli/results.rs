//! The command lines of the commands that read results.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

#[derive(Debug, Args)]
pub(crate) struct Report {
    /// Each is a result.json, or its folder
    #[arg(value_name = "RESULT", required_unless_present = "schema")]
    pub(crate) results: Vec<PathBuf>,
    /// Which to write [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    pub(crate) format: Vec<FormatName>,
    /// The folder to write in [default: that of one run; otherwise a new one in results/runs]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Print the JSON Schema of a result
    #[arg(long, exclusive = true)]
    pub(crate) schema: bool,
    /// Print one JSON document
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum FormatName {
    Html,
    /// With its charts
    #[value(alias = "md")]
    Markdown,
    Csv,
    Svg,
}

#[derive(Debug, Args)]
pub(crate) struct Compare {
    /// A result.json, its folder, or a folder of such folders, whose runs are pooled
    pub(crate) before: PathBuf,
    /// The same, of what is to be judged
    pub(crate) after: PathBuf,
    /// The fall of a rate from which on it is a regression
    #[arg(long, value_name = "PERCENT", default_value = "5", value_parser = percentage)]
    pub(crate) threshold: f64,
    /// The rise of a latency from which on it is a regression
    #[arg(long, value_name = "PERCENT", default_value = "25", value_parser = percentage)]
    pub(crate) latency_threshold: f64,
    /// Print one JSON document
    #[arg(long)]
    pub(crate) json: bool,
}

/// As a share.
pub(super) fn percentage(text: &str) -> Result<f64, &'static str> {
    let percent = text
        .trim_end_matches('%')
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|percent| (0.0..=1e6).contains(percent));
    percent.map(|percent| percent / 100.0).ok_or("write a percentage, such as 5 or 2.5%")
}
