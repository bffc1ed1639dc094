//! Where the readers hand in their messages, and what is learnt from all of them together.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use hashbrown::{HashMap, HashSet};
use smscbench_wire::{Address, AddressType, Alphabet, Msisdn};

use super::{
    Options,
    sorter::{Row, Sorted, Sorter},
};
use crate::{
    draw::mix,
    trace::{Error, Kind, error::Flaw, format::SECOND, writer::folder_of},
};

/// A longer number may be a person's: some countries have seven digits.
const LONGEST_SHORT_NUMBER: usize = 6;

pub(super) fn is_short(number: Msisdn) -> bool {
    number.digits() <= LONGEST_SHORT_NUMBER
}

/// A message as its source has it.
#[derive(Clone, Debug)]
pub(super) struct Message {
    /// In nanoseconds since 1970.
    pub(super) at: u64,
    pub(super) originator: Address,
    pub(super) recipient: Msisdn,
    /// `None` leaves it to the addresses.
    pub(super) kind: Option<Kind>,
    /// The account that sent or took it.
    pub(super) account: Option<Msisdn>,
    pub(super) alphabet: Alphabet,
    pub(super) header: Vec<u8>,
    /// In characters.
    pub(super) length: usize,
    /// In an account's form, if the source has it.
    pub(super) text: Option<Vec<u8>>,
    pub(super) receipt: Option<bool>,
    pub(super) validity: Option<u32>,
}

#[derive(Debug, Default)]
pub(super) struct Facts {
    pub(super) short_numbers: HashSet<Msisdn>,
    /// While every time is a whole second: the rows at each.
    pub(super) whole_seconds: Option<HashMap<u64, u64>>,
}

pub(super) struct Intake {
    output: PathBuf,
    keep_text: bool,
    sorter: Sorter,
    count: u64,
    facts: Facts,
    notes: Vec<String>,
}

impl Intake {
    pub(super) fn new(output: &Path, options: &Options) -> Self {
        Self {
            output: output.into(),
            keep_text: options.keep_text,
            sorter: Sorter::new(folder_of(output)),
            count: 0,
            facts: Facts { whole_seconds: Some(HashMap::new()), ..Facts::default() },
            notes: Vec::new(),
        }
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn note(&mut self, path: &Path, note: impl Display) {
        self.notes.push(format!("{}: {note}", path.display()));
    }

    /// Unless an earlier file has had the same note.
    pub(super) fn note_once(&mut self, path: &Path, note: &str) {
        if !self.notes.iter().any(|earlier| earlier.ends_with(note)) {
            self.note(path, note);
        }
    }

    /// Whether the message can be part of this trace.
    pub(super) fn check(&self, message: &Message) -> Result<(), Flaw> {
        // A part may lose a character, so that none is cut in two.
        let longest = 255
            * message
                .alphabet
                .capacity_after(message.header.len().max(1) + 5)
                .saturating_sub(self.keep_text.into());
        if message.length > longest.max(message.alphabet.capacity_after(message.header.len())) {
            return Err(Flaw::new(format_args!(
                "a text of {} characters is more than 255 parts can carry",
                message.length
            )));
        }
        if self.keep_text && message.text.is_none() {
            return Err(
                Flaw::new("there is a length but no text to keep").help("leave out --keep-text")
            );
        }
        Ok(())
    }

    pub(super) fn push(&mut self, message: Message) -> Result<(), Error> {
        let number = message.originator.msisdn();
        let account = message.account.filter(|&account| is_short(account));
        self.facts.short_numbers.extend(
            [number, Some(message.recipient), account]
                .into_iter()
                .flatten()
                .filter(|&number| is_short(number)),
        );
        match &mut self.facts.whole_seconds {
            Some(counts) if message.at.is_multiple_of(SECOND) => {
                *counts.entry(message.at).or_default() += 1
            }
            finer => *finer = None,
        }
        self.count += 1;
        // Whether a number had its plus is a matter of spelling.
        let plain = |number| {
            Address::new(
                if is_short(number) { AddressType::UNKNOWN } else { AddressType::INTERNATIONAL },
                number,
            )
        };
        let row = Row {
            at: message.at,
            shuffle: mix(mix(number.map_or(0, Msisdn::bits)) ^ message.recipient.bits()) as u32,
            originator: number.map_or(message.originator, plain).to_bytes(),
            recipient: message.recipient.bits(),
            header: message.header,
            alphabet: message.alphabet as u8,
            length: message.length as u16,
            kind: message.kind,
            account: account.map_or(0, Msisdn::bits),
            receipt: message.receipt,
            validity: message.validity,
            text: message.text.filter(|_| self.keep_text).unwrap_or_default(),
        };
        self.sorter.push(row).map_err(Error::writing(&self.output))
    }

    pub(super) fn finish(self) -> Result<(Sorted, Facts, Vec<String>), Error> {
        Ok((self.sorter.finish().map_err(Error::writing(&self.output))?, self.facts, self.notes))
    }
}
