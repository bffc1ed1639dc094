//! Flame graphs.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
};

use inferno::flamegraph::{self, Options};

use super::{FILES, Stacks};
use crate::result::{Hotpath, RunResult, Unreadable};

/// An earlier profile, to set a new one against.
#[derive(Clone, Debug)]
pub struct Baseline {
    pub(super) hotpath: Hotpath,
    /// The samples of each folded stack.
    stacks: BTreeMap<String, u64>,
}

impl Baseline {
    /// `path` is the folder of an earlier `hotpath`, or a file in it.
    pub fn load(path: &Path) -> Result<Self, Unreadable> {
        let folder = if path.is_file() {
            path.parent().map(PathBuf::from).unwrap_or_default().join(".")
        } else {
            path.into()
        };
        let foreign = |path: &Path, why: &str| Unreadable::Foreign(path.into(), why.into());
        let hotpath =
            RunResult::load(if path.extension().is_some_and(|extension| extension == "json") {
                path
            } else {
                &folder
            })?
            .hotpath
            .ok_or_else(|| foreign(path, "a baseline must come from `smscbench hotpath`"))?;
        let folded = folder.join(FILES[1]);
        let text =
            fs::read_to_string(&folded).map_err(|cause| Unreadable::Read(folded.clone(), cause))?;
        let stack = |line: &str| {
            line.rsplit_once(' ')
                .and_then(|(stack, count)| Some((stack.to_owned(), count.parse().ok()?)))
        };
        let stacks = text
            .lines()
            .map(stack)
            .collect::<Option<_>>()
            .ok_or_else(|| foreign(&folded, "a line is no folded stack"))?;
        Ok(Self { hotpath, stacks })
    }
}

fn render(title: String, subtitle: String, unit: &str, lines: &str) -> io::Result<Vec<u8>> {
    let (mut options, mut svg) = (Options::default(), Vec::new());
    (options.title, options.subtitle, options.count_name) =
        (title.replace(char::is_control, " "), Some(subtitle), unit.into());
    (options.deterministic, options.min_width) = (true, 0.05);
    flamegraph::from_lines(&mut options, lines.lines(), &mut svg).map(|()| svg)
}

pub(super) fn graph(stacks: &Stacks, title: &str, hotpath: &Hotpath) -> io::Result<Vec<u8>> {
    let subtitle = format!(
        "{:.0} ns a message in all. The bottom row is the stages.",
        hotpath.busy_ns_per_message
    );
    render(format!("The engine under {title}"), subtitle, "samples", &stacks.folded())
}

/// Both sides are in time a message, so that they compare whatever their rates and durations.
pub(super) fn differential(
    stacks: &Stacks,
    baseline: &Baseline,
    title: &str,
    hotpath: &Hotpath,
) -> io::Result<Vec<u8>> {
    let picoseconds = |samples: u64, of: &Hotpath| {
        (samples as f64 * of.sampler.period_us * 1e6 / of.messages.max(1) as f64).ceil() as u64
    };
    let mut both: BTreeMap<_, _> = baseline
        .stacks
        .iter()
        .map(|(stack, &count)| (stack.clone(), [picoseconds(count, &baseline.hotpath), 0]))
        .collect();
    stacks.busy().for_each(|(stack, count)| {
        both.entry(stack.join(";")).or_default()[1] = picoseconds(*count, hotpath)
    });
    let lines: String =
        both.iter().map(|(stack, [before, after])| format!("{stack} {before} {after}\n")).collect();
    let subtitle = format!(
        "From {:.0} to {:.0} ns a message. Widths are of this run. Colour is a frame's own time, without its callees: red has grown, blue has shrunk.",
        baseline.hotpath.busy_ns_per_message, hotpath.busy_ns_per_message
    );
    render(
        format!("The engine under {title}, against a baseline"),
        subtitle,
        "ps a message",
        &lines,
    )
}
