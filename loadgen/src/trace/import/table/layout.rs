//! Finding a table's header and separator, under whatever stands above it.

use std::io::{self, BufRead};

use super::{
    columns::Columns,
    rows::{Cells, Rows, is_padding},
    time,
};
use crate::trace::{Column, Options};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// How far down the header may be.
const TOP_LINES: usize = 100;

#[derive(Debug, Default)]
pub(super) struct Layout {
    pub(super) separator: char,
    /// Or the first row, where the user has given the columns by their places.
    pub(super) header: Cells,
    pub(super) header_is_data: bool,
    pub(super) columns: Columns,
}

impl Layout {
    /// The first row that has all the columns, or else the one that comes nearest.
    pub(super) fn find(text: impl BufRead, options: &Options) -> io::Result<Self> {
        let (mut best, by_place) = (
            Self::default(),
            options
                .columns
                .iter()
                .any(|(column, name)| *column == Column::Time && name.parse::<usize>().is_ok()),
        );
        for (row, line) in (1..).zip(text.lines().take(TOP_LINES)) {
            let line = line?;
            for separator in SEPARATORS {
                let mut header = Cells::default();
                Rows::new(line.as_bytes(), separator).read(&mut header)?;
                header.row = row;
                let columns = Columns::find(&header, &options.columns);
                let is_time = |place| {
                    !matches!(
                        time::parse(
                            header.get(place).trim(),
                            options.date_order,
                            options.time_unit
                        ),
                        Err(time::Unread::Flawed(_))
                    )
                };
                let header_is_data = by_place && columns.place(Column::Time).is_some_and(is_time);
                let layout = Self { separator, header, header_is_data, columns };
                if layout.columns.flaw(&layout.header, options.length.is_some()).is_none() {
                    return Ok(layout);
                }
                if layout.likeness() > best.likeness() {
                    best = layout;
                }
            }
        }
        Ok(best)
    }

    fn likeness(&self) -> (usize, usize) {
        // One word of a text may be a heading by chance.
        (self.columns.found().max(1), self.header.len())
    }

    /// Whether the header has spaces around its separators, as the rows will then have.
    pub(super) fn is_padded(&self) -> bool {
        self.header.iter().any(|heading| {
            heading != heading.trim_matches(is_padding) && !heading.starts_with('\u{FEFF}')
        })
    }
}
