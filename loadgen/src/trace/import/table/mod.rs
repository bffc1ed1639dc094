//! Message records in CSV, as people and programs save it. Charging records are such a table.

mod columns;
mod decoding;
mod layout;
mod rows;
mod time;
mod values;

use std::fs::File;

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
use super::{Input, Options, intake::Message};
use crate::trace::{Error, error::Flaw};

/// The first headings of a file of charging records, and the newest version of it that is understood.
const CHARGING: ([&str; 3], u32) = (["version", "time", "message_id"], 1);

pub(super) fn read(input: &mut Input<'_>, options: &Options) -> Result<(), Error> {
    let (path, encoding) = (input.path, encoding(input, options)?);
    let layout = Layout::find(Decoded::new(input.reader()?, encoding), options)
        .map_err(Error::reading(path))?;
    if layout.header.iter().any(|cell| cell.contains(|letter: char| letter < '\t'))
        || layout.header.len() < 2
    {
        return Err(Flaw::new("this is neither a table of messages nor a pcap or pcapng capture").help("a table has the columns time, from, to and text, between commas, semicolons, tabs or bars").in_file(path));
    }
    if let Some(flaw) = layout.columns.flaw(&layout.header, options.length.is_some()) {
        return Err(flaw.in_row(path, layout.header.row));
    }
    layout.columns.choices.iter().for_each(|choice| input.intake.note(path, choice));
    let mut table = Table {
        unit: options.time_unit.or(layout.columns.unit),
        order: options.date_order,
        options,
        encoding,
        layout,
    };
    if table.order.is_none() {
        table.order = table.date_order(input)?;
    }

    let (mut rows, mut cells, mut before) = (table.rows(input)?, Cells::default(), None);
    let (mut skipped, mut first_skipped, mut has_time_of_day, mut spaced) =
        (0_u64, None, None, None);
    while table.next(&mut rows, &mut cells).map_err(Error::reading(path))? {
        input.tick(input.intake.count() + skipped)?;
        match table.message(&cells).and_then(|read| input.intake.check(&read.0).map(|()| read)) {
            Ok((message, moment)) => {
                if let Some(flaw) = before
                    .replace(moment)
                    .and_then(|before| moment.doubt(&before, options.date_order.is_some()))
                {
                    return Err(flaw.in_row(path, cells.row));
                }
                has_time_of_day = has_time_of_day.max(Some(moment.has_time_of_day));
                if message.alphabet == Alphabet::Ucs2
                    && spaced.is_none()
                    && values::is_ucs2_for_a_space(table.cell(&cells, Column::Text))
                {
                    spaced = Some(cells.row);
                }
                input.intake.push(message)?;
            }
            Err(flaw) if options.skip_bad_rows && !cells.unclosed => {
                first_skipped.get_or_insert_with(|| format!("row {}: {}", cells.row, flaw.cause));
                skipped += 1;
            }
            Err(flaw) if flaw.help.is_some() => return Err(flaw.in_row(path, cells.row)),
            Err(flaw) => {
                return Err(flaw
                    .help("mend the row, or leave out such rows with --skip-bad-rows")
                    .in_row(path, cells.row));
            }
        }
    }
    if let Some(first) = first_skipped {
        input.intake.note(
            path,
            format_args!("bad rows were left out: {skipped} of them, the first {first}"),
        );
    }
    if let Some(row) = spaced {
        input.intake.note(
            path,
            format_args!("row {row} is the first whose text needs UCS-2 only for a no-break space"),
        );
    }
    if has_time_of_day == Some(false) {
        return Err(Flaw::new("the rows have dates, and no time of day").help("if that is in a column of its own, give --column date=HEADING --column time=HEADING").in_file(path));
    }
    Ok(())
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

impl Table<'_> {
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

    /// A cell's value, or `None` where it is empty.
    fn optional<T>(
        &self,
        cells: &Cells,
        column: Column,
        read: impl Fn(&str) -> Option<T>,
        expected: &str,
    ) -> Result<Option<T>, Flaw> {
        match self.cell(cells, column) {
            "" => Ok(None),
            cell => read(cell).map(Some).ok_or_else(|| {
                Flaw::new(format_args!("the {} `{cell:.40}` is not {expected}", column.name()))
            }),
        }
    }

    fn message(&self, cells: &Cells) -> Result<(Message, Moment), Flaw> {
        self.check_shape(cells)?;
        let moment = self.moment(cells).map_err(|unread| match unread {
            Unread::Flawed(_) if self.cell(cells, Column::Time).is_empty() => {
                Flaw::new("there is no time")
            }
            Unread::Flawed(flaw) if self.cell(cells, Column::To).is_empty() => {
                Flaw::new(flaw.cause)
            }
            Unread::Flawed(flaw) => flaw,
            Unread::Ambiguous => self.ambiguity(cells),
        })?;
        let (originator, to) =
            (values::originator(self.cell(cells, Column::From))?, self.cell(cells, Column::To));
        let recipient = values::number(to)?.ok_or_else(|| {
            Flaw::new(if to.is_empty() {
                "there is no recipient".into()
            } else {
                format!("the recipient `{to:.40}` is not a number")
            })
        })?;
        let kind =
            self.optional(cells, Column::Flow, values::kind, "a2p, p2p, p2a, mt or mo")?.flatten();
        if kind.is_none() && self.cell(cells, Column::From).is_empty() {
            return Err(Flaw::new("there is no sender"));
        }
        let named = self.optional(
            cells,
            Column::Alphabet,
            values::alphabet,
            "gsm7, 8bit, ucs2 or a data coding",
        )?;
        let length = self
            .optional(cells, Column::Length, values::whole, "a whole number")?
            .or(self.options.length.map(u32::from));
        let text = self
            .layout
            .columns
            .place(Column::Text)
            .map(|place| cells.get(place))
            .filter(|text| !text.is_empty() || length.is_none_or(|length| length == 0));
        let (alphabet, length, text) = match (text.map(|text| values::text(text, named)), length) {
            (Some((alphabet, text)), _) => (alphabet, text.len() / alphabet.width(), Some(text)),
            (None, length) => {
                let alphabet = named.unwrap_or(Alphabet::Gsm7);
                let unit = if self.layout.columns.length_in_octets { alphabet.width() } else { 1 };
                (
                    alphabet,
                    length.ok_or_else(|| Flaw::new("there is no length"))? as usize / unit,
                    None,
                )
            }
        };
        let message = Message {
            at: moment.nanos,
            originator,
            recipient,
            kind,
            account: self.cell(cells, Column::Account).parse().ok(),
            alphabet,
            header: Vec::new(),
            length,
            text,
            receipt: self.optional(cells, Column::Receipt, values::yes_or_no, "true or false")?,
            validity: self.optional(
                cells,
                Column::Validity,
                values::whole,
                "a number of seconds",
            )?,
        };
        Ok((message, moment))
    }

    fn check_shape(&self, cells: &Cells) -> Result<(), Flaw> {
        let (header, separator) = (&self.layout.header, self.layout.separator);
        // A lost quote may also be made up for by the next, which takes the rows between into one cell.
        let swallows = |cell: &str| {
            let is_row = |line: &str| {
                let time = self
                    .layout
                    .columns
                    .place(Column::Time)
                    .and_then(|place| line.split(separator).nth(place));
                line.split(separator).count() >= header.len()
                    && time.is_some_and(|time| {
                        time::parse(time.trim_matches('"'), self.order, self.unit).is_ok()
                    })
            };
            cell.split('\n').skip(1).any(is_row)
        };
        if cells.unclosed || cells.iter().any(swallows) {
            return Err(Flaw::new("a quote is opened and not closed")
                .help("put the cell in quotes, and write each quote in it twice"));
        }
        if cells.iter().skip(header.len()).any(|cell| !values::bare(cell).is_empty()) {
            let cause = format!(
                "it has {} cells, and the header {}: a text with a `{}` in it needs quotes",
                cells.len(),
                header.len(),
                separator.escape_default()
            );
            return Err(Flaw::new(cause));
        }
        if Column::all()
            .filter_map(|column| self.layout.columns.place(column))
            .any(|place| place >= cells.len())
        {
            return Err(Flaw::new(format_args!(
                "it has {} cells, and the header {}",
                cells.len(),
                header.len()
            )));
        }
        match header.iter().take(3).eq(CHARGING.0).then(|| values::whole(cells.get(0))) {
            Some(Some(version)) if version > CHARGING.1 => {
                Err(Flaw::new(format_args!("this is a charging record of version {version}, and this smscbench reads version {}", CHARGING.1)).help("upgrade smscbench"))
            }
            _ => Ok(()),
        }
    }
}
