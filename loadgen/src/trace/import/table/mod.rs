//! Message records in CSV, as people and programs save it. Charging records are such a table.

mod columns;
mod decoding;
mod layout;
mod message;
mod rows;
mod time;
mod values;

use std::{fs::File, path::Path};

use encoding_rs::Encoding;
use smscbench_wire::Alphabet;

pub use self::{
    columns::Column,
    time::{DateOrder, TimeUnit},
};
use self::{
    decoding::{Decoded, Found},
    layout::Layout,
    rows::{Cells, Rows},
    time::{Moment, Unread},
};
use super::{Input, Options, intake::Intake};
use crate::trace::{Error, error::Flaw};

pub(super) fn read(input: &mut Input<'_>, options: &Options) -> Result<(), Error> {
    let (path, table) = (input.path, Table::open(input, options)?);
    let (mut rows, mut cells, mut before) = (table.rows(input)?, Cells::default(), None);
    let mut remarks = Remarks::default();
    while table.next(&mut rows, &mut cells).map_err(Error::reading(path))? {
        input.tick(input.intake.count() + remarks.skipped)?;
        match table.message(&cells).and_then(|read| input.intake.check(&read.0).map(|()| read)) {
            Ok((message, moment)) => {
                if let Some(flaw) = before
                    .replace(moment)
                    .and_then(|before| moment.doubt(&before, options.date_order.is_some()))
                {
                    return Err(flaw.in_row(path, cells.row));
                }
                remarks.has_time_of_day = remarks.has_time_of_day.max(Some(moment.has_time_of_day));
                if message.alphabet == Alphabet::Ucs2
                    && remarks.spaced.is_none()
                    && values::is_ucs2_for_a_space(table.cell(&cells, Column::Text))
                {
                    remarks.spaced = Some(cells.row);
                }
                input.intake.push(message)?;
            }
            Err(flaw) if options.skip_bad_rows && !cells.unclosed => {
                remarks
                    .first_skipped
                    .get_or_insert_with(|| format!("row {}: {}", cells.row, flaw.cause));
                remarks.skipped += 1;
            }
            Err(flaw) if flaw.help.is_some() => return Err(flaw.in_row(path, cells.row)),
            Err(flaw) => {
                return Err(flaw
                    .help("mend the row, or leave out such rows with --skip-bad-rows")
                    .in_row(path, cells.row));
            }
        }
    }
    remarks.tell(input.intake, path)
}

/// What is noticed in the rows, and told after the last.
#[derive(Default)]
struct Remarks {
    skipped: u64,
    first_skipped: Option<String>,
    /// Whether any message has one, once there is a message.
    has_time_of_day: Option<bool>,
    /// The first row that needs UCS-2 for a no-break space alone.
    spaced: Option<u64>,
}

impl Remarks {
    fn tell(self, intake: &mut Intake, path: &Path) -> Result<(), Error> {
        let Self { skipped, first_skipped, has_time_of_day, spaced } = self;
        if let Some(first) = first_skipped {
            let note = format!("bad rows were left out: {skipped} of them, the first {first}");
            intake.note(path, note);
        }
        if let Some(row) = spaced {
            let note =
                format!("row {row} is the first whose text needs UCS-2 only for a no-break space");
            intake.note(path, note);
        }
        if has_time_of_day == Some(false) {
            let help = "if that is in a column of its own, give --column date=HEADING --column time=HEADING";
            return Err(Flaw::new("the rows have dates, and no time of day")
                .help(help)
                .in_file(path));
        }
        Ok(())
    }
}

fn encoding(input: &mut Input<'_>, options: &Options) -> Result<&'static Encoding, Error> {
    if let Some(label) = &options.encoding {
        let unknown = || {
            Flaw::new("there is no such encoding")
                .help("give one such as utf-8, utf-16le, windows-1252 or shift_jis")
                .at(format_args!("--encoding {label}"))
        };
        return Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown);
    }
    match decoding::detect(input.reader()?).map_err(Error::reading(input.path))? {
        Found::Certain(encoding) => Ok(encoding),
        Found::Unreadable(flaw, row) => Err(flaw.in_row(input.path, row)),
        Found::Guessed(encoding, row) => {
            let note = format!(
                "row {row} is not UTF-8, and the file was read as {}; if that is wrong, give --encoding",
                encoding.name()
            );
            input.intake.note(input.path, note);
            Ok(encoding)
        }
    }
}

struct Table<'a> {
    options: &'a Options,
    encoding: &'static Encoding,
    layout: Layout,
    order: Option<DateOrder>,
    unit: Option<TimeUnit>,
}

impl<'o> Table<'o> {
    /// Finds out how the file is written: its encoding, its columns and the order of its dates.
    fn open(input: &mut Input<'_>, options: &'o Options) -> Result<Self, Error> {
        let (path, encoding) = (input.path, encoding(input, options)?);
        let layout = Layout::find(Decoded::new(input.reader()?, encoding), options)
            .map_err(Error::reading(path))?;
        if layout.header.iter().any(|cell| cell.contains(|letter: char| letter < '\t'))
            || layout.header.len() < 2
        {
            let flaw =
                Flaw::new("this is neither a table of messages nor a pcap or pcapng capture");
            let help = "a table has the columns time, from, to and text, between commas, semicolons, tabs or bars";
            return Err(flaw.help(help).in_file(path));
        }
        if let Some(flaw) = layout.columns.flaw(&layout.header, options.length.is_some()) {
            return Err(flaw.in_row(path, layout.header.row));
        }
        if let Some(note) = layout.columns.note(&layout.header, layout.header_is_data) {
            input.intake.note_once(path, &note);
        }
        let mut table = Self {
            unit: options.time_unit.or(layout.columns.unit),
            order: options.date_order,
            options,
            encoding,
            layout,
        };
        if table.order.is_none() {
            table.order = table.date_order(input)?;
        }
        Ok(table)
    }

    /// From the first that holds a message.
    fn rows(&self, input: &Input<'_>) -> Result<Rows<Decoded<File>>, Error> {
        let above = self.layout.header.row - u64::from(self.layout.header_is_data);
        let mut rows =
            Rows::new(Decoded::new(input.reader()?, self.encoding), self.layout.separator);
        rows.padded = self.layout.is_padded();
        rows.skip_lines(above).map(|()| rows).map_err(Error::reading(input.path))
    }

    /// Passes over empty rows, comments, sums, and the header where files have been joined.
    fn next(&self, rows: &mut Rows<Decoded<File>>, cells: &mut Cells) -> std::io::Result<bool> {
        while rows.read(cells)? {
            let is_header = !self.layout.header_is_data
                && cells.iter().map(values::bare).eq(self.layout.header.iter().map(values::bare));
            let opens_with = |word: &&str| {
                cells.get(0).get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
            };
            let is_comment = ["#", "```", "total", "sum"].iter().any(opens_with)
                && matches!(self.moment(cells), Err(Unread::Flawed(_)));
            if !(cells.is_blank() || is_header || is_comment) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// What the first date that can be read in one way only says of the others.
    fn date_order(&self, input: &Input<'_>) -> Result<Option<DateOrder>, Error> {
        let (mut rows, mut cells, mut ambiguous) = (self.rows(input)?, Cells::default(), None);
        while self.next(&mut rows, &mut cells).map_err(Error::reading(input.path))? {
            match self.moment(&cells) {
                Ok(Moment { proves: Some(order), .. }) => return Ok(Some(order)),
                Ok(_)
                    if ambiguous.is_none()
                        && !self
                            .time_text(&cells)
                            .get(..3)
                            .is_some_and(|start| start.contains(['/', '-', ' ', '.'])) =>
                {
                    break;
                }
                Err(Unread::Ambiguous) => drop(ambiguous.get_or_insert_with(|| cells.clone())),
                _ => {}
            }
        }
        ambiguous
            .map_or(Ok(None), |cells| Err(self.ambiguity(&cells).in_row(input.path, cells.row)))
    }

    fn ambiguity(&self, cells: &Cells) -> Flaw {
        let cause = format!(
            "in `{}` the day or the month may be first, and no other row settles it",
            self.time_text(cells)
        );
        Flaw::new(cause).help("give --date-order dmy or --date-order mdy")
    }

    fn cell<'a>(&self, cells: &'a Cells, column: Column) -> &'a str {
        self.layout.columns.place(column).map_or("", |place| values::bare(cells.get(place)))
    }

    fn time_text<'a>(&self, cells: &'a Cells) -> std::borrow::Cow<'a, str> {
        match (self.cell(cells, Column::Date), self.cell(cells, Column::Time)) {
            // A time that has its own date needs no other.
            (date, time)
                if date.is_empty()
                    || !time.get(..3).is_some_and(|start| start.contains(':'))
                        && time.len() > 8 =>
            {
                time.into()
            }
            (date, time) => time::spreadsheet_date(date)
                .map_or_else(|| format!("{date} {time}"), |date| format!("{date} {time}"))
                .into(),
        }
    }

    fn moment(&self, cells: &Cells) -> Result<Moment, Unread> {
        time::parse(&self.time_text(cells), self.order, self.unit)
    }
}
