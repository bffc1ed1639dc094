//! The message in a table's row.

use smscbench_wire::Alphabet;

use super::{
    Column, Table,
    rows::Cells,
    time::{self, Moment, Unread},
    values,
};
use crate::trace::{error::Flaw, import::intake::Message};

/// The first headings of a file of charging records, and the newest version of it that is understood.
const CHARGING: ([&str; 3], u32) = (["version", "time", "message_id"], 1);

impl Table<'_> {
    pub(super) fn message(&self, cells: &Cells) -> Result<(Message, Moment), Flaw> {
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
        let (alphabet, length, text) = self.content(cells)?;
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

    /// The alphabet, the length in characters, and the text if the row has it.
    fn content(&self, cells: &Cells) -> Result<(Alphabet, usize, Option<Vec<u8>>), Flaw> {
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
        Ok(match (text.map(|text| values::text(text, named)), length) {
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
        })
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
                let cause = format!(
                    "this is a charging record of version {version}, and this smscbench reads version {}",
                    CHARGING.1
                );
                Err(Flaw::new(cause).help("upgrade smscbench"))
            }
            _ => Ok(()),
        }
    }
}
