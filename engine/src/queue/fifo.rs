//! Numbers in the order in which they came, in chunks: growing to millions copies none of them.

use std::collections::VecDeque;

const CHUNK: usize = 1 << 14;

#[derive(Debug, Default)]
pub(super) struct Fifo {
    /// It is empty only if there is no more.
    first: VecDeque<u32>,
    later: VecDeque<VecDeque<u32>>,
}

impl Fifo {
    #[inline]
    pub(super) fn push(&mut self, number: u32) {
        match self.later.back_mut().unwrap_or(&mut self.first) {
            last if last.len() < CHUNK => last.push_back(number),
            _ => self.later.push_back([number].into()),
        }
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<u32> {
        let number = self.first.pop_front();
        if self.first.is_empty()
            && let Some(next) = self.later.pop_front()
        {
            self.first = next;
        }
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_holds_across_chunks() {
        let (mut fifo, mut seen) = (Fifo::default(), Vec::new());
        for number in 0..100_000 {
            fifo.push(number);
            seen.extend((number % 3 == 0).then(|| fifo.pop()).flatten());
        }
        seen.extend(std::iter::from_fn(|| fifo.pop()));
        assert!(seen.into_iter().eq(0..100_000));
    }
}
