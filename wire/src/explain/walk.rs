//! Taking named fields off a PDU.

use std::fmt::Display;

use super::{
    Fault, Field,
    show::{count, hex, latin1},
};
use crate::{
    Alphabet, Text, gsm7,
    text::{CONCATENATION, CONCATENATION_16_BIT, PORTS, elements},
};

pub(super) type Step<T = ()> = Result<T, Fault>;

pub(super) struct Walk<'a> {
    /// Up to the end of the innermost field that is being read.
    bytes: &'a [u8],
    pub(super) at: usize,
    depth: usize,
    pub(super) title: String,
    pub(super) fields: Vec<Field>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(bytes: &'a [u8], at: usize) -> Self {
        Self { bytes, at, depth: 0, title: String::new(), fields: Vec::new() }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    pub(super) fn fault(&self, cause: impl Display) -> Fault {
        Fault { offset: self.at, cause: cause.to_string() }
    }

    /// A fault in the field that was taken last.
    pub(super) fn blame(&self, cause: impl Display) -> Fault {
        Fault {
            offset: self
                .fields
                .iter()
                .rfind(|field| field.length > 0)
                .map_or(self.at, |field| field.offset),
            cause: cause.to_string(),
        }
    }

    pub(super) fn take(
        &mut self,
        name: impl Display,
        length: usize,
        show: impl FnOnce(&'a [u8]) -> String,
    ) -> Step<&'a [u8]> {
        let Some(bytes) = self.rest().get(..length) else {
            return Err(self.fault(format_args!(
                "{name} needs {}, and there {}",
                count(length),
                if self.rest().len() == 1 {
                    "is 1".into()
                } else {
                    format!("are {}", self.rest().len())
                }
            )));
        };
        self.fields.push(Field {
            offset: self.at,
            length,
            depth: self.depth,
            name: name.to_string(),
            value: show(bytes),
        });
        self.at += length;
        Ok(bytes)
    }

    pub(super) fn byte<S: Display>(&mut self, name: &str, show: impl FnOnce(u8) -> S) -> Step<u8> {
        self.take(name, 1, |bytes| show(bytes[0]).to_string()).map(|bytes| bytes[0])
    }

    pub(super) fn number(&mut self, name: &str) -> Step<u8> {
        self.byte(name, |value| value)
    }

    /// A part of the last field, which has no bytes of its own.
    pub(super) fn note(&mut self, name: impl Display, value: impl Display) {
        let offset = self.fields.last().map_or(self.at, |field| field.offset);
        self.fields.push(Field {
            offset,
            length: 0,
            depth: self.depth + 1,
            name: name.to_string(),
            value: value.to_string(),
        });
    }

    /// Lets `read` see only the next `length` bytes, or as many as there are.
    pub(super) fn within<T>(
        &mut self,
        length: usize,
        read: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        let all = self.bytes;
        self.bytes = &all[..all.len().min(self.at.saturating_add(length))];
        let result = read(self);
        self.bytes = all;
        result
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// Notes a text's header elements and its characters.
    pub(super) fn note_text(&mut self, text: &Text<'_>) {
        for (kind, data) in elements(text.header.get(1..).unwrap_or_default()) {
            let word = |high, low| u16::from_be_bytes([high, low]);
            match (kind, data) {
                (CONCATENATION, &[reference, total, number]) => self.note(
                    "concatenation",
                    format_args!("part {number} of {total}, reference {reference}"),
                ),
                (CONCATENATION_16_BIT, &[high, low, total, number]) => self.note(
                    "concatenation",
                    format_args!("part {number} of {total}, reference {}", word(high, low)),
                ),
                (PORTS, &[a, b, c, d]) => {
                    self.note("ports", format_args!("to {} from {}", word(a, b), word(c, d)))
                }
                _ => self.note(format_args!("header element {kind:#04X}"), hex(data)),
            }
        }
        let letters: String = match text.coding.alphabet() {
            Alphabet::EightBit => return,
            Alphabet::Gsm7 if text.latin1 || !text.body.is_ascii() => latin1(text.body),
            Alphabet::Gsm7 => gsm7::decode(text.body).collect(),
            Alphabet::Ucs2 => String::from_utf16_lossy(
                &text
                    .body
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&unit| u16::from_be_bytes(unit))
                    .collect::<Vec<_>>(),
            ),
        };
        self.note("text", format_args!("{letters:?}"));
    }
}
