//! The figures of a simulation, and a plan on one screen.

use std::{fmt, path::Path};

use smscbench_planner::{
    plan::Plan,
    result::{Alternative, Alternatives},
};

use super::{kind_of, wrapped};

/// The others are in the documents alone.
const LISTED_FIGURES: usize = 13;

pub(super) fn alternatives(f: &mut fmt::Formatter<'_>, alternatives: &Alternatives) -> fmt::Result {
    const WIDTHS: [usize; 7] = [12, 11, 10, 9, 8, 13, 9];
    let row = |cells: [String; 7]| {
        cells.iter().zip(WIDTHS).map(|(cell, width)| format!("{cell:>width$}")).collect::<String>()
    };
    writeln!(f, "{:8}{}", "", row(Alternative::HEADINGS.map(String::from)))?;
    alternatives.values.iter().try_for_each(|each| {
        writeln!(f, "{} = {}\n{:8}{}", alternatives.key, each.value, "", row(each.figures()))
    })
}

pub(crate) struct Outlook<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) folder: &'a Path,
}

impl fmt::Display for Outlook<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let years = &self.plan.years;
        wrapped(f, "Answer", &self.plan.answer)?;
        let mut shown = vec![&years[0], &years[years.len() / 2], &years[years.len() - 1]];
        shown.dedup_by_key(|year| year.year);
        writeln!(
            f,
            "{:26}{}",
            "",
            shown
                .iter()
                .map(|year| format!("{:>18}", format!("year {}", year.year)))
                .collect::<String>()
        )?;
        for (place, figure) in years[0].figures.iter().enumerate().take(LISTED_FIGURES) {
            writeln!(
                f,
                "{:26.26}{}",
                figure.name,
                shown
                    .iter()
                    .map(|year| format!("{:>18}", year.figures[place].in_words()))
                    .collect::<String>()
            )?;
        }
        self.plan.notes.iter().try_for_each(|note| wrapped(f, kind_of(note), note))?;
        wrapped(
            f,
            "Plan",
            &format!("{}, plan.md, plan.csv, plan.json", self.folder.join("plan.html").display()),
        )
    }
}
