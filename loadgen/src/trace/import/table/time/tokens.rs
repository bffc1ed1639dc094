//! The words and numbers of a date and time that is written out.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const FILLERS: [&str; 20] = [
    "t", "at", "of", "st", "nd", "rd", "th", "kl", "年", "月", "日", "mon", "tue", "wed", "thu",
    "fri", "sat", "sun", "tues", "thurs",
];

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    /// The character before it.
    pub(super) after: char,
}

impl Token<'_> {
    pub(super) fn number(&self, digits: std::ops::RangeInclusive<usize>) -> Option<u32> {
        digits.contains(&self.text.len()).then(|| self.text.parse().ok())?
    }

    pub(super) fn is(&self, words: &[&str]) -> bool {
        words.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }

    pub(super) fn month(&self) -> Option<u32> {
        let begins = |name: &&str| {
            self.text.len() >= 3
                && name
                    .get(..self.text.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(self.text))
        };
        MONTHS.iter().position(begins).map(|index| index as u32 + 1)
    }
}

/// Runs of digits and of letters.
pub(super) struct Tokens<'a> {
    all: [Token<'a>; 14],
    count: usize,
}

impl<'a> Tokens<'a> {
    pub(super) fn of(mut text: &'a str) -> Option<Self> {
        let mut tokens = Self { all: Default::default(), count: 0 };
        while let Some(start) = text.find(char::is_alphanumeric) {
            let (after, rest) = (text[..start].chars().next_back().unwrap_or(' '), &text[start..]);
            let is_number = rest.as_bytes()[0].is_ascii_digit();
            let word;
            (word, text) = rest.split_at(
                rest.find(|letter: char| {
                    letter.is_ascii_digit() != is_number || !letter.is_alphanumeric()
                })
                .unwrap_or(rest.len()),
            );
            let token = Token { text: word, after };
            // The forms without separators: 20260314, 090000 after it, and both in one.
            let cuts: &[usize] = match (word.len(), tokens.count) {
                (8, 0) if is_number => &[4, 6],
                (14, 0) if is_number => &[4, 6, 8, 10, 12],
                (17, 0) if is_number => &[4, 6, 8, 10, 12, 14],
                (6, 3) if is_number => &[2, 4],
                _ if !is_number
                    && (token.is(&FILLERS) || word.to_ascii_lowercase().ends_with("day")) =>
                {
                    continue;
                }
                _ => &[],
            };
            let mut from = 0;
            for to in cuts.iter().copied().chain([word.len()]) {
                *tokens.all.get_mut(tokens.count)? =
                    Token { text: &word[from..to], after: if from == 0 { after } else { '.' } };
                (tokens.count, from) = (tokens.count + 1, to);
            }
        }
        Some(tokens)
    }

    pub(super) fn as_slice(&self) -> &[Token<'a>] {
        &self.all[..self.count]
    }
}
