//! A table's text as UTF-8 with one kind of line end, however it was saved.

use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::trace::error::Flaw;

/// No row is near so long.
pub(super) const LONGEST_LINE: u64 = 1 << 20;
/// The lines beyond ASCII by which a code page is judged.
const SAMPLE_BYTES: usize = 1 << 20;

/// What a file turned out to be in.
pub(super) enum Found {
    Certain(&'static Encoding),
    /// With the first row that is not UTF-8.
    Guessed(&'static Encoding, u64),
    /// With the row that shows why it can't be read.
    Unreadable(Flaw, u64),
}

pub(super) fn detect(file: impl Read) -> io::Result<Found> {
    let mut file = BufReader::with_capacity(1 << 16, file);
    let start = file.fill_buf()?;
    let zeros = |first: usize| {
        start.iter().take(400).skip(first).step_by(2).filter(|&&byte| byte == 0).count()
    };
    match (start, Encoding::for_bom(start)) {
        ([0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] | [_, 0, 0, 0, ..] | [0, 0, 0, ..], _) => {
            return Ok(Found::Unreadable(
                Flaw::new("this is UTF-32, or no text at all").help("save it as CSV in UTF-8"),
                1,
            ));
        }
        (_, Some((encoding, _))) if encoding != UTF_8 => return Ok(Found::Certain(encoding)),
        _ if zeros(1) > 4 + 4 * zeros(0) => return Ok(Found::Certain(UTF_16LE)),
        _ if zeros(0) > 4 + 4 * zeros(1) => return Ok(Found::Certain(UTF_16BE)),
        _ => {}
    }
    let (mut line, mut sample, mut first_bad, mut good, mut bad) =
        (Vec::new(), Vec::new(), None, 0_u64, 0);
    for row in 1.. {
        line.clear();
        if file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? == 0
            || sample.len() >= SAMPLE_BYTES
        {
            break;
        }
        match str::from_utf8(&line) {
            Ok(text) => good += u64::from(!text.is_ascii()),
            // A file with no line feeds was cut inside a character.
            Err(error) if error.error_len().is_none() && line.len() as u64 == LONGEST_LINE => line
                .extend(
                    file.by_ref().bytes().map_while(Result::ok).take_while(|byte| !byte.is_ascii()),
                ),
            Err(_) => {
                sample.extend_from_slice(&line);
                (first_bad, bad) = (first_bad.or(Some(row)), bad + 1);
            }
        }
    }
    Ok(match first_bad {
        None => Found::Certain(UTF_8),
        // A few lines of a code page may pass for UTF-8 by chance.
        Some(row) if 20 * good > bad => {
            let flaw = Flaw::new("the file is UTF-8, but this row is not");
            Found::Unreadable(flaw.help("mend the row, or give --encoding utf-8, which takes each such byte for a character beyond the GSM alphabet"), row)
        }
        Some(row) => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&sample, true);
            Found::Guessed(detector.guess(None, Utf8Detection::Deny), row)
        }
    })
}

pub(super) struct Decoded<R> {
    file: BufReader<R>,
    decoder: Option<Decoder>,
    text: Vec<u8>,
    given: usize,
    after_return: bool,
    /// Since the last line end.
    line: u64,
}

impl<R: Read> Decoded<R> {
    pub(super) fn new(file: R, encoding: &'static Encoding) -> Self {
        let file = BufReader::with_capacity(1 << 16, file);
        Self {
            file,
            decoder: Some(encoding.new_decoder()),
            text: Vec::new(),
            given: 0,
            after_return: false,
            line: 0,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let (bytes, Some(decoder)) = (self.file.fill_buf()?, &mut self.decoder) else {
            return Ok(());
        };
        self.text.resize(3 * bytes.len() + 16, 0);
        let (_, read, written, _) = decoder.decode_to_utf8(bytes, &mut self.text, bytes.is_empty());
        self.decoder.take_if(|_| bytes.is_empty());
        self.file.consume(read);
        self.text.truncate(written);
        self.given = 0;
        if self.after_return || self.text.contains(&b'\r') {
            self.text.retain_mut(|byte| {
                let second_half =
                    std::mem::replace(&mut self.after_return, *byte == b'\r') && *byte == b'\n';
                if self.after_return {
                    *byte = b'\n';
                }
                !second_half
            });
        }
        self.line = self
            .text
            .iter()
            .rev()
            .position(|&byte| byte == b'\n')
            .map_or(self.line + written as u64, |length| length as u64);
        if self.line > LONGEST_LINE {
            Err(io::Error::other("a line is longer than 1 MiB, so this is no table of messages"))
        } else {
            Ok(())
        }
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read> BufRead for Decoded<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.given == self.text.len() && self.decoder.is_some() {
            self.decode_more()?;
        }
        Ok(&self.text[self.given..])
    }

    fn consume(&mut self, count: usize) {
        self.given += count;
    }
}
