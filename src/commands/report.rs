//! `smscbench report`: results as documents.

use std::path::Path;

use clap::ValueEnum;
use smscbench_planner::{
    report::{self, Format},
    result::{self, RunResult},
};

use super::output::ResultFolder;
use crate::{
    cli::{FormatName, Report},
    failure::{Exit, Failure},
    terminal,
};

pub(crate) fn report(arguments: &Report) -> Result<Exit, Failure> {
    if arguments.schema {
        return terminal::print(result::schema()).map(|()| Exit::Passed);
    }
    let results = arguments
        .results
        .iter()
        .map(|path| Ok((label(path), RunResult::load(path)?)))
        .collect::<Result<Vec<_>, Failure>>()?;
    let beside = match &arguments.results[..] {
        [only] if only.is_dir() => Some(only.as_path()),
        [only] if only.ends_with(result::FILE) => only
            .parent()
            .map(|parent| if parent == Path::new("") { Path::new(".") } else { parent }),
        _ => None,
    };
    let folder = ResultFolder::create(arguments.out.as_deref().or(beside), "report")?;
    let names =
        if arguments.format.is_empty() { FormatName::value_variants() } else { &arguments.format };
    let files = report::Report::new(&results)
        .save(&folder.path, &Vec::from_iter(names.iter().map(|&name| name.into())))?;
    let files: Vec<_> = files.iter().map(|file| file.display().to_string()).collect();
    if arguments.json {
        terminal::print(format_args!("{:#}\n", serde_json::json!({ "files": files })))?;
    } else {
        terminal::print(files.join("\n") + "\n")?;
    }
    Ok(Exit::Passed)
}

/// The name of its folder, or of a file that has its own.
fn label(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let name = if path.is_dir() {
        path.file_name()
    } else if path.ends_with(result::FILE) {
        path.parent().and_then(Path::file_name)
    } else {
        path.file_stem()
    };
    name.unwrap_or(path.as_os_str()).to_string_lossy().into()
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Html => Self::Html,
            FormatName::Markdown => Self::Markdown,
            FormatName::Csv => Self::Csv,
            FormatName::Svg => Self::Svg,
        }
    }
}
