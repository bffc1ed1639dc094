//! The cells of a table, row by row.
//!
//! The `csv` crate is not used here: it takes a quote after a space for text, and reads to the end of
//! the file without a word when a quote is never closed.

use std::io::{self, BufRead};

/// A cell that is longer has lost its closing quote.
const LONGEST_CELL: usize = 1 << 18;

#[derive(Clone, Debug, Default)]
pub(super) struct Cells {
    text: String,
    ends: Vec<usize>,
    /// The line on which it begins, from 1.
    pub(super) row: u64,
    /// Its last cell opens a quote and does not close it.
    pub(super) unclosed: bool,
}

impl Cells {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty, if the row is shorter.
    #[inline]
    pub(super) fn get(&self, index: usize) -> &str {
        let start =
            index.checked_sub(1).and_then(|before| self.ends.get(before)).copied().unwrap_or(0);
        self.ends.get(index).map_or("", |&end| &self.text[start..end])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.chars().all(is_padding)
    }
}

/// White space, and the invisible marks that get pasted along with a value.
pub(super) fn is_padding(letter: char) -> bool {
    letter.is_whitespace()
        || matches!(letter, '\0' | '\u{1A}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{FEFF}')
}

pub(super) struct Rows<R> {
    text: R,
    separator: char,
    /// The spaces around a separator are layout, as they are in any case around a bare cell that opens
    /// with one.
    pub(super) padded: bool,
    line: String,
    lines: u64,
}

impl<R: BufRead> Rows<R> {
    pub(super) fn new(text: R, separator: char) -> Self {
        Self { text, separator, padded: false, line: String::new(), lines: 0 }
    }

    pub(super) fn skip_lines(&mut self, count: u64) -> io::Result<()> {
        self.lines += count;
        (0..count).try_for_each(|_| self.text.skip_until(b'\n').map(drop))
    }

    /// Says whether there was a row.
    pub(super) fn read(&mut self, cells: &mut Cells) -> io::Result<bool> {
        cells.text.clear();
        cells.ends.clear();
        (cells.row, cells.unclosed) = (self.lines + 1, false);
        let mut quoted = false;
        loop {
            self.line.clear();
            if self.text.read_line(&mut self.line)? == 0 || cells.text.len() > LONGEST_CELL {
                cells.ends.extend(quoted.then_some(cells.text.len()));
                cells.unclosed = quoted;
                return Ok(quoted);
            }
            self.lines += 1;
            quoted = self.split(quoted, cells);
            if !quoted {
                return Ok(true);
            }
            cells.text.push('\n');
        }
    }

    /// Adds the line's cells, and says whether it ends inside a quote.
    fn split(&self, mut quoted: bool, cells: &mut Cells) -> bool {
        let mut rest = self.line.strip_suffix('\n').unwrap_or(&self.line);
        loop {
            let opened =
                rest.trim_start_matches([' ', '\u{FEFF}']).strip_prefix('"').filter(|_| !quoted);
            let was_quoted = quoted || opened.is_some();
            (rest, quoted) = (opened.unwrap_or(rest), was_quoted);
            while quoted {
                let Some((inside, after)) = rest.split_once('"') else {
                    cells.text.push_str(rest);
                    return true;
                };
                // Two quotes stand for one, and so does one that does not end the cell.
                let ends = after
                    .trim_start_matches(' ')
                    .chars()
                    .next()
                    .is_none_or(|next| next == self.separator);
                cells.text.extend([inside, if ends { "" } else { "\"" }]);
                (rest, quoted) = (after.strip_prefix('"').unwrap_or(after), !ends);
            }
            let (cell, after) = rest
                .split_once(self.separator)
                .map_or((rest, None), |(cell, after)| (cell, Some(after)));
            cells.text.push_str(if self.padded || was_quoted || cell.starts_with(' ') {
                cell.trim_matches(is_padding)
            } else {
                cell
            });
            cells.ends.push(cells.text.len());
            match after {
                Some(after) => rest = after,
                None => return false,
            }
        }
    }
}
