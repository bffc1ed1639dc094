//! Results as documents: a page, Markdown, tables for a spreadsheet, and charts.

mod answer;
mod axis;
mod chart;
mod charts;
mod document;
mod html;
mod markdown;
mod outline;
mod plan;
mod setup;
mod sheets;
mod tables;

use std::{
    fs,
    path::{Path, PathBuf},
};

use smscbench_runtime::Error;

use self::{answer::answer, document::Document};
use crate::{Disturbance, result::RunResult, words::capital};

/// The page's name in a folder.
pub const PAGE: &str = "report.html";
/// The folder of the charts, beside the Markdown that shows them.
const CHARTS: &str = "charts";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Html,
    /// With its charts.
    Markdown,
    Csv,
    Svg,
}

/// One or several results, each with the name that the reader knows it by.
pub struct Report<'a> {
    results: &'a [(String, RunResult)],
    document: Document,
}

impl<'a> Report<'a> {
    pub fn new(results: &'a [(String, RunResult)]) -> Self {
        Self { results, document: outline::of(results) }
    }

    /// Gives the files that it has written.
    pub fn save(&self, folder: &Path, formats: &[Format]) -> Result<Vec<PathBuf>, Error> {
        let mut files = self.document.files("report", formats);
        files.extend(
            formats.contains(&Format::Csv).then(|| sheets::of(self.results)).into_iter().flatten(),
        );
        save(folder, files)
    }
}

impl Document {
    /// The names and the contents, in every one of `formats` but CSV.
    fn files(&self, stem: &str, formats: &[Format]) -> Vec<(String, String)> {
        let wants = |format| formats.contains(&format);
        let page = wants(Format::Html).then(|| (format!("{stem}.html"), html::of(self)));
        let text = wants(Format::Markdown).then(|| (format!("{stem}.md"), markdown::of(self)));
        let charts = self.charts().filter(|_| wants(Format::Svg) || wants(Format::Markdown));
        page.into_iter()
            .chain(text)
            .chain(charts.map(|chart| (format!("{CHARTS}/{}.svg", chart.name), chart.svg())))
            .collect()
    }
}

/// Of a note or a reason.
fn sentence(remark: &str) -> String {
    if Disturbance::is_in(remark) { format!("Warning: {remark}.") } else { capital(remark) + "." }
}

fn save(folder: &Path, files: Vec<(String, String)>) -> Result<Vec<PathBuf>, Error> {
    let write = |(name, content): (String, String)| {
        let path = folder.join(name);
        match fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, content))
        {
            Ok(()) => Ok(path),
            Err(cause) => Err(Error::Write { path, cause }),
        }
    };
    files.into_iter().map(write).collect()
}
