//! A submission's text, packed for handsets and archived with its header.

use smscbench_runtime::Stage;
use smscbench_wire::{Alphabet, Error, Text, TextBuffer, UserData};

use crate::{
    archive::{Header, Message, Record},
    rules::Refusal,
};

#[derive(Clone, Copy)]
pub(super) enum Content<'a> {
    /// From a handset.
    Packed(UserData<'a>),
    /// From an account. If `may_split`, one that is too long for a TPDU is sent in several.
    Text { text: Text<'a>, may_split: bool },
}

pub(super) struct Archiver {
    buffer: TextBuffer,
    parts: Vec<u8>,
    /// The reference of the last concatenated message that was made here.
    concatenation: u8,
}

impl Archiver {
    /// Shards start far apart, as one recipient may get long messages through several.
    pub(super) fn new(shard: usize) -> Self {
        Self {
            buffer: TextBuffer::default(),
            parts: Vec::new(),
            concatenation: (shard as u8).reverse_bits(),
        }
    }

    /// Appends the archive, and gives the number of parts.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        header: Header,
        content: Content<'_>,
        may_have_header: bool,
        out: &mut Vec<u8>,
    ) -> Result<u8, Refusal> {
        Stage::Store.enter();
        let user_data = match content {
            Content::Packed(user_data) => user_data,
            Content::Text { text, .. } if !may_have_header && !text.header.is_empty() => {
                return Err(Refusal::Header);
            }
            Content::Text { text, .. }
                if text.coding.alphabet() == Alphabet::Ucs2 && text.body.len() % 2 == 1 =>
            {
                return Err(Refusal::HalfCharacter);
            }
            Content::Text { text, may_split } => match text.pack(&mut self.buffer) {
                Ok(user_data) => user_data,
                Err(Error::TooLong(_)) if may_split => return self.write_parts(header, text, out),
                Err(_) => return Err(Refusal::TooLong),
            },
        };
        Record::Message(Message::new(header, user_data)).write(out);
        Ok(1)
    }

    #[inline(never)]
    fn write_parts(
        &mut self,
        header: Header,
        text: Text<'_>,
        out: &mut Vec<u8>,
    ) -> Result<u8, Refusal> {
        self.parts.clear();
        self.concatenation = self.concatenation.wrapping_add(1);
        let count = text
            .split(self.concatenation, |part| Message::append_part(&part, &mut self.parts))
            .map_err(|_| Refusal::TooLong)?;
        Record::Message(Message::concatenated(header, text.coding, count, &self.parts)).write(out);
        Ok(count)
    }
}
