//! Which column of a table holds what.

use super::{TimeUnit, rows::Cells};
use crate::trace::error::Flaw;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    Time,
    /// Where it is apart from the time of day.
    Date,
    From,
    To,
    Text,
    Length,
    Alphabet,
    Flow,
    Account,
    Receipt,
    Validity,
}

/// The headings of each column, the likeliest first, without what is no letter or digit.
#[rustfmt::skip]
const HEADINGS: [(Column, &str); 11] = [
    (Column::Time, "time timestamp datetime dateandtime submittime submittimestamp submitdate submitted submittedat \
        submissiontime senttime sendtime timesent datesent sentat sent sentdate eventtime created createdat \
        creationtime received receivedat receivedtime ts epoch unixtime epochtime when offset"),
    (Column::Date, "date day"),
    (Column::From, "from sender originator source sourceaddr sourceaddress fromnumber fromaddress senderid \
        sendernumber sendermsisdn origin orig originatingaddress oadc oa src srcaddr anumber aparty calling \
        callingnumber callingparty caller"),
    (Column::To, "to recipient destination destinationaddr destinationaddress tonumber toaddress receiver \
        recipientnumber recipientmsisdn dest destaddr adc da dst dstaddr bnumber bparty called callednumber \
        calledparty msisdn phone phonenumber mobile"),
    (Column::Text, "text message body content messagetext messagebody shortmessage smstext msg sms"),
    (Column::Length, "length textlength messagelength msglength smlength msglen textlen len characters chars size octets bytes"),
    (Column::Alphabet, "alphabet datacoding dcs coding encoding charset"),
    (Column::Flow, "flow direction"),
    (Column::Account, "account systemid chargedto"),
    (Column::Receipt, "receipt registereddelivery dlr"),
    (Column::Validity, "validity"),
];

impl Column {
    pub fn all() -> impl Iterator<Item = Self> {
        HEADINGS.iter().map(|row| row.0)
    }

    pub fn name(self) -> &'static str {
        self.headings().next().unwrap_or_default()
    }

    fn headings(self) -> impl Iterator<Item = &'static str> {
        HEADINGS[self as usize].1.split_whitespace()
    }
}

/// A heading without case, punctuation or a remark in brackets, and the unit of time that it names.
fn simplified(heading: &str) -> (String, Option<TimeUnit>) {
    let heading = heading.to_lowercase();
    let words = |text: &str| {
        text.split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let (name, remark) = heading.split_once(['(', '[']).unwrap_or((&heading, ""));
    let mut name = words(name);
    let suffix = (name.len() > 1)
        .then(|| name.pop_if(|word| word == "utc" || TimeUnit::named(word).is_some()))
        .flatten();
    (name.concat(), suffix.into_iter().chain(words(remark)).find_map(|word| TimeUnit::named(&word)))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Columns {
    places: [Option<usize>; HEADINGS.len()],
    /// What the time's heading says.
    pub(super) unit: Option<TimeUnit>,
    /// The length's heading says that it is not in characters.
    pub(super) length_in_octets: bool,
    /// What the user named, and the row does not have.
    unknown: Vec<String>,
    repeated: Option<Column>,
}

impl Columns {
    /// Takes `header` for one, whether or not it is.
    pub(super) fn find(header: &Cells, given: &[(Column, String)]) -> Self {
        let (headings, mut columns): (Vec<_>, _) =
            (header.iter().map(simplified).collect(), Self::default());
        for (column, name) in given {
            let named = header.iter().position(|heading| heading.trim() == name).or_else(|| {
                headings
                    .iter()
                    .position(|heading| !heading.0.is_empty() && heading.0 == simplified(name).0)
            });
            let place = named.or(name
                .parse::<usize>()
                .ok()
                .filter(|place| (1..=header.len()).contains(place))
                .map(|place| place - 1));
            columns.places[*column as usize] = place;
            columns.unknown.extend(place.is_none().then(|| name.clone()));
        }
        for column in Column::all().filter(|column| given.iter().all(|(named, _)| named != column))
        {
            let free = |place: &usize| !columns.places.contains(&Some(*place));
            let places = |name| {
                (0..)
                    .zip(&headings)
                    .filter(move |(_, heading)| heading.0 == name)
                    .map(|(place, _)| place)
            };
            let found: Vec<usize> = column.headings().flat_map(places).filter(free).collect();
            if let [first, second, ..] = found[..] {
                columns.repeated =
                    columns.repeated.or((headings[first] == headings[second]).then_some(column));
            }
            columns.places[column as usize] = found.first().copied();
        }
        if columns.place(Column::Time).is_none() {
            columns.places.swap(Column::Time as usize, Column::Date as usize);
        }
        columns.length_in_octets = columns
            .place(Column::Length)
            .is_some_and(|place| ["smlength", "octets", "bytes"].contains(&&*headings[place].0));
        columns.unit = columns.place(Column::Time).and_then(|place| headings[place].1);
        columns
    }

    #[inline]
    pub(super) fn place(&self, column: Column) -> Option<usize> {
        self.places[column as usize]
    }

    /// How much the row looks like a header.
    pub(super) fn found(&self) -> usize {
        self.places.iter().flatten().count()
    }

    /// Which heading was taken for what and which for nothing, unless each is its column's own name.
    /// A `header` that `is_data` holds someone's message, so its columns go by their places.
    pub(super) fn note(&self, header: &Cells, is_data: bool) -> Option<String> {
        let heading = |place: usize| header.get(place).trim();
        let shown = |place: usize| match heading(place) {
            name if is_data || name.is_empty() => format!("column {}", place + 1),
            name => format!("`{name:.40}`"),
        };
        let taken = || Column::all().filter_map(|column| Some((column, self.place(column)?)));
        let unused: Vec<_> = (0..header.len())
            .filter(|&place| !self.places.contains(&Some(place)) && !heading(place).is_empty())
            .map(shown)
            .collect();
        if unused.is_empty()
            && taken().all(|(column, place)| simplified(heading(place)).0 == column.name())
        {
            return None;
        }
        let taken: Vec<_> = taken()
            .map(|(column, place)| format!("{} for {}", shown(place), column.name()))
            .collect();
        let mut note = format!("took {}", taken.join(", "));
        if !unused.is_empty() {
            note += &format!("; left unused {}", unused.join(", "));
        }
        let names: Vec<_> = Column::all().map(Column::name).collect();
        Some(format!("{note}; --column NAME=HEADING takes another, for {}", names.join(", ")))
    }

    /// What keeps the table from being read with these columns.
    pub(super) fn flaw(&self, header: &Cells, has_length: bool) -> Option<Flaw> {
        // A row that is no header holds someone's message, which is not to be shown.
        let shown = |heading: &str| heading.trim().chars().take(30).collect::<String>();
        let headings = match self.found() == 0
            && header.iter().any(|cell| cell.bytes().filter(u8::is_ascii_digit).count() > 4)
        {
            true => format!("the file seems to have no header, and {} columns", header.len()),
            false => format!(
                "the columns are {}",
                header.iter().take(30).map(shown).collect::<Vec<_>>().join(", ")
            ),
        };
        let help = |name: &str| {
            format!("name it with --column {name}=HEADING, or by its place as in --column {name}=2")
        };
        let missing = [Column::Time, Column::From, Column::To]
            .into_iter()
            .find(|&column| self.place(column).is_none());
        Some(match (self.unknown.first(), missing, self.repeated) {
            (Some(name), ..) => Flaw::new(format_args!("there is no column `{name}`; {headings}")),
            (_, Some(column), _) => Flaw::new(format_args!("no column is known as `{}`; {headings}", column.name())).help(help(column.name())),
            (.., Some(column)) => Flaw::new(format_args!("two columns are headed as `{}`", column.name())).help(help(column.name())),
            _ if has_length || self.place(Column::Text).or(self.place(Column::Length)).is_some() => return None,
            _ => Flaw::new(format_args!("no column is known as `text` or `length`; {headings}"))
                .help("name one with --column text=HEADING or --column length=HEADING, or give every message --length N"),
        })
    }
}
