//! A text as accounts write it, and its way into one TPDU or, concatenated, into several.

use crate::{
    Alphabet, DataCoding, Error, TextBuffer, UserData, gsm7,
    user_data::{BAD_HEADER, MAX_OCTETS, MAX_SEPTETS, TOO_LONG, septets_under, split_header},
};

/// The information elements of GSM 03.40 9.2.3.24.
pub(crate) const CONCATENATION: u8 = 0x00;
pub(crate) const PORTS: u8 = 0x05;
pub(crate) const CONCATENATION_16_BIT: u8 = 0x08;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text<'a> {
    pub coding: DataCoding,
    /// The user data header with its length octet, or nothing.
    pub header: &'a [u8],
    /// In the default alphabet, one septet a byte.
    pub body: &'a [u8],
    /// A 7-bit body is ISO 8859-1, to be mapped (operator's requirements 6.7.7.1). One with a byte
    /// above 127 is taken so in any case, as it can't be septets.
    pub latin1: bool,
}

impl<'a> Text<'a> {
    /// From a header, if there is one, and a body in a row.
    #[inline]
    pub fn new(coding: DataCoding, has_header: bool, bytes: &'a [u8]) -> Result<Self, Error> {
        let (header, body) = split_header(has_header, bytes)?;
        Ok(Self { coding, header, body, latin1: false })
    }

    /// The text as one TPDU carries it. [`Error::TooLong`] means that it needs [`Self::split`].
    #[inline(always)]
    pub fn pack(&self, buffer: &'a mut TextBuffer) -> Result<UserData<'a>, Error> {
        let Self { coding, header, body, .. } = *self;
        let is_plain =
            header.is_empty() && coding.alphabet() == Alphabet::Gsm7 && !self.needs_mapping();
        if is_plain && body.len() <= MAX_SEPTETS {
            let octets = gsm7::pack(body, &mut buffer.0);
            return Ok(UserData::from_parts(coding, false, body.len() as u8, &buffer.0[..octets]));
        }
        let (length, octets) = self.pack_any(buffer)?;
        Ok(UserData::from_parts(coding, !header.is_empty(), length as u8, &buffer.0[..octets]))
    }

    /// Gives TP-User-Data-Length, and the octets written.
    #[inline(never)]
    fn pack_any(self, buffer: &mut TextBuffer) -> Result<(usize, usize), Error> {
        let Self { coding, header, body, .. } = self;
        if header.first().is_some_and(|&length| usize::from(length) + 1 != header.len()) {
            return Err(BAD_HEADER);
        }
        if coding.alphabet() != Alphabet::Gsm7 {
            let bytes =
                buffer.0[..MAX_OCTETS].get_mut(..header.len() + body.len()).ok_or(TOO_LONG)?;
            bytes[..header.len()].copy_from_slice(header);
            bytes[header.len()..].copy_from_slice(body);
            return Ok((bytes.len(), bytes.len()));
        }
        // Zero septets in the header's place leave the fill bits that the text needs.
        let (mut septets, start) = ([0; MAX_SEPTETS], septets_under(header));
        let length =
            start + self.septets(septets.get_mut(start..).ok_or(TOO_LONG)?).ok_or(TOO_LONG)?;
        let octets = gsm7::pack(&septets[..length], &mut buffer.0);
        buffer.0[..header.len()].copy_from_slice(header);
        Ok((length, octets))
    }

    /// Gives `each` part of a concatenated message (9.2.3.24.1), and then their count. Every part
    /// has the text's own header too, and none ends inside a character.
    pub fn split(&self, reference: u8, mut each: impl FnMut(UserData<'_>)) -> Result<u8, Error> {
        let own = self.header.get(1..).unwrap_or_default();
        let mut header = [&[0], own, &[CONCATENATION, 3, reference, 0, 0]].concat();
        if elements(own).any(|(kind, _)| [CONCATENATION, CONCATENATION_16_BIT].contains(&kind))
            || header.len() > MAX_OCTETS - 4
        {
            return Err(TOO_LONG);
        }
        let (alphabet, size) = (self.coding.alphabet(), header.len());
        let mut septets = vec![0; 2 * self.body.len()];
        let (mut rest, room) = match alphabet {
            Alphabet::Gsm7 => {
                let count = self.septets(&mut septets).ok_or(TOO_LONG)?;
                (&septets[..count], MAX_SEPTETS - septets_under(&header))
            }
            Alphabet::EightBit => (self.body, MAX_OCTETS - size),
            Alphabet::Ucs2 => (self.body, (MAX_OCTETS - size) & !1),
        };
        let mut bodies = Vec::new();
        while !rest.is_empty() {
            let cut = match (alphabet, rest.get(..room).filter(|_| rest.len() > room)) {
                (_, None) => rest.len(),
                (Alphabet::Gsm7, Some([.., gsm7::ESCAPE])) => room - 1,
                (Alphabet::Ucs2, Some([.., 0xD8..=0xDB, _])) => room - 2,
                _ => room,
            };
            bodies.extend(rest.split_off(..cut));
        }
        let count = u8::try_from(bodies.len()).map_err(|_| TOO_LONG)?;
        header[0] = size as u8 - 1;
        for (number, body) in (1..=count).zip(bodies) {
            header[size - 2..].copy_from_slice(&[count, number]);
            each(
                Text { coding: self.coding, header: &header, body, latin1: false }
                    .pack(&mut TextBuffer::default())?,
            );
        }
        Ok(count)
    }

    /// The header, with nothing left in it but its size and how it joins parts and names ports.
    pub fn blank_header(&self) -> Vec<u8> {
        /// "SME to SME specific use", which nothing on the way acts on.
        const PRIVATE: u8 = 0x80;
        let mut header = Vec::from_iter(self.header.first().copied());
        for (kind, data) in elements(self.header.get(1..).unwrap_or_default()) {
            if matches!((kind, data.len()), (CONCATENATION, 3) | (CONCATENATION_16_BIT | PORTS, 4))
            {
                header.extend([kind, data.len() as u8].iter().chain(data));
            } else {
                header
                    .extend([PRIVATE, data.len() as u8].into_iter().chain(data.iter().map(|_| 0)));
            }
        }
        header.resize(self.header.len(), 0);
        header
    }

    /// For a part that [`Self::split`] has made: the header of the whole text.
    pub fn header_before_split(&self) -> Vec<u8> {
        match self.header {
            [length, own @ .., CONCATENATION, 3, _, _, _] if !own.is_empty() => {
                [&[length - 5], own].concat()
            }
            _ => Vec::new(),
        }
    }

    #[inline(always)]
    fn needs_mapping(&self) -> bool {
        // The last word overlaps the others, which spares a loop over the odd bytes.
        let Some(last) = self.body.last_chunk() else {
            return self.latin1 || !self.body.is_ascii();
        };
        let words = self.body.as_chunks().0.iter();
        let bits =
            words.fold(u64::from_ne_bytes(*last), |bits, word| bits | u64::from_ne_bytes(*word));
        self.latin1 || bits & 0x8080_8080_8080_8080 != 0
    }

    /// Gives their count, or `None` if there is no room for them.
    fn septets(&self, septets: &mut [u8]) -> Option<usize> {
        if self.needs_mapping() {
            return gsm7::from_latin1(self.body, septets);
        }
        septets.get_mut(..self.body.len())?.copy_from_slice(self.body);
        Some(self.body.len())
    }
}

/// The kind and the data of each whole information element in a header, after its length octet.
pub(crate) fn elements(mut header: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind, length], rest) = header.split_first_chunk()?;
        let data;
        (data, header) = rest.split_at_checked(usize::from(length))?;
        Some((kind, data))
    })
}
