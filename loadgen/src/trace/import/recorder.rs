//! From sorted rows to records: who is an application, the pseudonyms, and the parts of long texts.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use smscbench_wire::{Address, AddressType, Alphabet, Msisdn, Text, TextBuffer};

use super::{
    Options,
    intake::{Facts, is_short},
    sorter::Row,
};
use crate::{
    draw::mix,
    trace::{
        Error, Kind,
        error::Flaw,
        format::{PSEUDONYM_DIGITS, PSEUDONYMS, Record, SECOND},
        writer::Writer,
    },
};

/// An address in an account's range is its short number and this many digits.
const RANGE_DIGITS: usize = 10;
const MAX_PSEUDONYMS: u32 = 1_000_000_000;
/// Each grows on its own, so that no growth needs much memory twice.
const TABLES: usize = 256;

/// Numbers are counted as they first appear. A pseudonym therefore says nothing of its number, and
/// there is no key with which to find that.
struct Pseudonyms {
    /// The key is in halves, which makes an entry of twelve bytes.
    tables: Vec<HashMap<[u32; 2], u32>>,
    count: u32,
}

impl Pseudonyms {
    fn of(&mut self, bits: u64) -> Msisdn {
        let index = *self.tables[mix(bits) as usize % TABLES]
            .entry([bits as u32, (bits >> 32) as u32])
            .or_insert_with(|| {
                self.count += 1;
                (self.count - 1) % MAX_PSEUDONYMS
            });
        Msisdn::from_value(PSEUDONYMS + u64::from(index), PSEUDONYM_DIGITS)
            .expect("it has those digits")
    }
}

pub(super) struct Recorder {
    output: PathBuf,
    writer: Writer,
    options: Options,
    facts: Facts,
    pseudonyms: Pseudonyms,
    /// The finest step of the rows' clock, if that is a second or more.
    tick: u64,
    first: Option<u64>,
    /// The last row's time, and how many rows before it had the same.
    last: (u64, u64),
    reference: u8,
    spread: bool,
    between_applications: u64,
}

impl Recorder {
    pub(super) fn create(output: &Path, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            output: output.into(),
            writer: Writer::create(output, options.keep_numbers, options.keep_text)?,
            options: options.clone(),
            facts: Facts::default(),
            pseudonyms: Pseudonyms { tables: vec![HashMap::new(); TABLES], count: 0 },
            tick: SECOND,
            first: None,
            last: (u64::MAX, 0),
            reference: 0,
            spread: false,
            between_applications: 0,
        })
    }

    pub(super) fn learn(&mut self, facts: Facts) {
        // Two whole minutes could be chance.
        if facts.whole_seconds.as_ref().is_some_and(|times| {
            times.len() > 2 && times.keys().all(|at| at.is_multiple_of(60 * SECOND))
        }) {
            self.tick = 60 * SECOND;
        }
        self.facts = facts;
    }

    pub(super) fn push(&mut self, row: Row) -> Result<(), Error> {
        let (kind, application, originator, recipient) = self.parties(&row);
        let alphabet = Alphabet::ALL[usize::from(row.alphabet)];
        let mut record = Record {
            at: self.time(row.at)?,
            originator: originator.to_bytes(),
            recipient: recipient.bits(),
            application: application.map_or(0, Msisdn::bits),
            kind,
            alphabet: row.alphabet,
            header: row.header.len() as u8,
            length: row.length as u8,
            continues: false,
            receipt: row.receipt.filter(|_| kind == Kind::A2p),
            validity: row.validity,
        };
        let text =
            Text { coding: alphabet.into(), header: &row.header, body: &row.text, latin1: false };
        let header = if self.options.keep_text { row.header.clone() } else { text.blank_header() };
        if usize::from(row.length) <= alphabet.capacity_after(header.len()) {
            return self.writer.push(&record, &header, &row.text);
        }
        let (blank, mut written) = (vec![0; usize::from(row.length) * alphabet.width()], Ok(()));
        self.reference = self.reference.wrapping_add(1);
        let split = Text {
            header: &header,
            body: if self.options.keep_text { &row.text } else { &blank },
            ..text
        }
        .split(self.reference, |part| {
            let mut buffer = TextBuffer::default();
            let Text { header, body, .. } = part.text(&mut buffer);
            (record.header, record.length) =
                (header.len() as u8, (body.len() / alphabet.width()) as u8);
            if written.is_ok() {
                written = self.writer.push(&record, header, body);
            }
            record.continues = true;
        });
        split.map_err(|cause| Error::content(&self.output, cause)).and(written)
    }

    /// Rows that a coarse clock puts at one moment are spread over its tick. They would otherwise be
    /// replayed as bursts that never were.
    fn time(&mut self, at: u64) -> Result<u64, Error> {
        self.last = (at, if self.last.0 == at { self.last.1 + 1 } else { 0 });
        let since_first = at - *self.first.get_or_insert(at);
        let Some(count) = self.facts.whole_seconds.as_ref().map(|counts| counts[&at]) else {
            return Ok(since_first);
        };
        self.spread |= count > 1;
        let within = u128::from(self.tick) * u128::from(self.last.1) / u128::from(count);
        since_first.checked_add(within as u64).ok_or_else(|| {
            Flaw::new("the messages span more than 584 years, which a trace can't hold")
                .help("check the earliest and the latest time, and any --time-unit")
                .in_file(&self.output)
        })
    }

    /// If the number is an application's, its short number if that is known.
    fn application(&self, number: Msisdn) -> Option<Option<Msisdn>> {
        let named = |&(given, is_prefix): &(Msisdn, bool)| {
            given == number || (is_prefix && number.starts_with(given))
        };
        // Thirteen digits that open like a short number of three are more likely a subscriber's.
        let owner = number
            .digits()
            .checked_sub(RANGE_DIGITS)
            .filter(|&digits| digits > 3)
            .and_then(|digits| number.prefix(digits));
        match owner.filter(|owner| self.facts.short_numbers.contains(owner)) {
            _ if is_short(number) => Some(Some(number)),
            Some(owner) => Some(Some(owner)),
            None => self.options.applications.iter().any(named).then_some(None),
        }
    }

    fn parties(&mut self, row: &Row) -> (Kind, Option<Msisdn>, Address, Msisdn) {
        let (originator, recipient) = (
            Address::from_bytes(row.originator),
            Msisdn::from_bits(row.recipient).expect("it was a number"),
        );
        let number = originator.msisdn();
        let (sender, taker) = (
            number.map_or(Some(None), |number| self.application(number)),
            self.application(recipient),
        );
        let kind = row.kind.unwrap_or(match (sender, taker) {
            (Some(_), _) => Kind::A2p,
            (None, Some(_)) => Kind::P2a,
            (None, None) => Kind::P2p,
        });
        let application = match kind {
            Kind::A2p => Msisdn::from_bits(row.account).or(sender.flatten()),
            Kind::P2a => taker.flatten().or(Msisdn::from_bits(row.account)),
            Kind::P2p => None,
        };
        let keep = self.options.keep_numbers;
        let originator = match (kind, number) {
            (Kind::A2p, _) if !keep => Address::EMPTY,
            (Kind::A2p, _) | (_, Some(_)) if keep => originator,
            _ => Address::new(
                AddressType::INTERNATIONAL,
                self.pseudonyms.of(number.map_or(0, Msisdn::bits)),
            ),
        };
        let between_applications = kind == Kind::A2p && taker.is_some();
        self.between_applications += u64::from(between_applications);
        let stays = if kind == Kind::P2a {
            keep || is_short(recipient)
        } else {
            keep && !between_applications
        };
        (
            kind,
            application,
            originator,
            if stays { recipient } else { self.pseudonyms.of(recipient.bits()) },
        )
    }

    /// Gives the notes.
    pub(super) fn finish(self) -> Result<impl Iterator<Item = String>, Error> {
        self.writer.finish()?;
        let unit = if self.tick == SECOND { "second" } else { "minute" };
        let spread = self.spread.then(|| format!("the times are whole {unit}s, so the messages of each {unit} are spread evenly over it"));
        let count = self.between_applications;
        Ok(spread.into_iter().chain((count > 0).then(|| format!("messages from one application to another go to a handset in the trace: {count} of them"))))
    }
}
