//! A plan as a document, and as data.

use std::path::{Path, PathBuf};

use serde_json::json;
use smscbench_runtime::Error;

use super::{
    Format,
    chart::Chart,
    charts::bar,
    document::{Block, Chapter, Document, Table},
    save, sentence, setup, sheets,
};
use crate::{
    Disturbance,
    plan::{Figure, Plan, Terms},
    words::{percent, size, time},
};

impl Plan {
    pub fn to_json(&self) -> String {
        format!("{:#}\n", json!(self))
    }

    /// Writes `plan.html`, `plan.md` with its charts, `plan.csv` and `plan.json`, and gives their paths.
    pub fn save(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let basis = self.basis.iter().map(|figure| json!({ "year": "basis", "": figure }));
        let years = self.years.iter().flat_map(|year| {
            let limit = json!({
                "year": year.year,
                "key": "runs_out_in_years",
                "name": year.runs_out_first,
                "value": year.runs_out_in_years,
                "source": "extrapolated",
            });
            let figures =
                year.figures.iter().map(|figure| json!({ "year": year.year, "": figure }));
            figures.chain([limit])
        });
        let mut files = self.document().files("plan", &[Format::Html, Format::Markdown]);
        files.extend(sheets::csv(years.chain(basis)).map(|csv| ("plan.csv".into(), csv)));
        files.push(("plan.json".into(), self.to_json()));
        save(folder, files)
    }

    fn document(&self) -> Document {
        let (title, terms, today) =
            (format!("Capacity plan for {}", self.profile), &self.terms, &self.years[0]);
        let mut chapter = Chapter::new(title.clone(), self.answer.clone(), None);
        let remarks = |are_warnings: bool| {
            let notes = self.notes.iter().filter(|note| Disturbance::is_in(note) == are_warnings);
            Block::List(notes.map(|note| sentence(note)).collect())
        };
        let shown = ["peak_per_s", "nodes", "cores", "memory_bytes", "links"]
            .into_iter()
            .filter_map(|key| today.figure(key));
        chapter.section(
            "",
            [
                Block::Figures(
                    shown
                        .map(|figure| (format!("{} today", figure.name), figure.in_words()))
                        .collect(),
                ),
                remarks(true),
            ],
        );
        let limits = self.years.iter().map(|year| [format!("year {}", year.year), year.runs_out()]);
        let meaning = format!(
            "All figures are for all nodes together, with the spares, and keep each resource within {} at the peak. Year 0 is today.",
            percent(terms.utilisation)
        );
        chapter.section(
            "Year by year",
            [Block::Text(meaning), Block::Table(self.by_year()), self.charts()],
        );
        let meaning = format!(
            "With that year's count of nodes, each at the full size that is assumed below, this passes {} first. Links and sessions count for year 0 alone.",
            percent(terms.utilisation)
        );
        chapter.section(
            "What runs out first",
            [
                Block::Text(meaning),
                Block::Table(Table::new(["Build of", "runs out of"], limits).numbers_in(0..0)),
            ],
        );
        chapter.section("Assumptions", [Block::Table(assumptions(terms)), remarks(false)]);
        chapter.section("What it rests on", [Block::Table(with_formulas(&self.basis))]);
        for year in self.years.iter().filter(|year| year.year == 0 || year.year == terms.years) {
            chapter.section(
                &format!("How year {} is worked out", year.year),
                [Block::Table(with_formulas(&year.figures))],
            );
        }
        chapter.section(
            "To repeat it",
            [
                Block::Text("plan.csv has the formulas of every year.".into()),
                Block::Code(setup::quoted(&self.command)),
            ],
        );
        Document::new(title, vec![chapter])
    }

    fn charts(&self) -> Block {
        let chart = |key: &str, name, unit, divisor: f64| {
            let bars = self.years.iter().filter_map(|year| {
                year.figure(key).map(|figure| {
                    bar(format!("year {}", year.year), figure.value / divisor, figure.in_words())
                })
            });
            Chart::of_bars(name, &self.years[0].figure(key)?.name, unit, bars)
        };
        Block::charts([
            chart("peak_per_s", "peak", "messages a second", 1.0),
            chart("memory_bytes", "memory", "GiB, of all nodes", f64::from(1 << 30)),
        ])
    }

    fn by_year(&self) -> Table {
        let headings = [String::new()]
            .into_iter()
            .chain(self.years.iter().map(|year| format!("year {}", year.year)));
        let row = |(place, figure): (usize, &Figure)| {
            [figure.name.clone()]
                .into_iter()
                .chain(self.years.iter().map(|year| year.figures[place].in_words()))
                .collect()
        };
        Table {
            headings: headings.collect(),
            numbers: 1..self.years.len() + 1,
            rows: self.years[0].figures.iter().enumerate().map(row).collect(),
        }
    }
}

fn assumptions(terms: &Terms) -> Table {
    let node = format!(
        "{} cores, {} of memory, a disk of {} at {}/s",
        terms.node_cores,
        size(terms.node_memory_bytes as f64),
        size(terms.node_disk_bytes as f64),
        size(terms.node_disk_bytes_per_s as f64)
    );
    let assumed = [
        (
            "Growth",
            format!("{} a year, of the traffic and the subscribers alike", percent(terms.growth)),
        ),
        ("Utilisation", percent(terms.utilisation)),
        ("Redundancy", format!("N+{}", terms.spares)),
        ("A node has up to", node),
        ("An account's round trip", time(terms.round_trip_s)),
    ];
    Table::of_pairs(assumed.map(|(name, value)| (name, Some(value))))
}

fn with_formulas(figures: &[Figure]) -> Table {
    let rows = figures.iter().map(|figure| {
        [
            figure.name.clone(),
            figure.in_words(),
            format!("{:?}", figure.source).to_lowercase(),
            figure.formula.clone(),
        ]
    });
    Table::new(["Figure", "value", "how", "formula"], rows).numbers_in(1..2)
}
