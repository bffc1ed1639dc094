//! Replies that the centre has promised to take from foreign subscribers (GSM 03.40 annex D).

use std::collections::VecDeque;

use hashbrown::{HashMap, hash_map::Entry};

use crate::destination::QueueName;

/// The oldest promise is forgotten beyond this many.
const LIMIT: usize = 1 << 16;

/// The bits of the replier's number, and the queue that the reply goes to.
type Path = (u64, QueueName);

#[derive(Debug, Default)]
pub(crate) struct ReplyPaths {
    /// Each with the count of those that were opened before it.
    open: HashMap<Path, usize>,
    /// The latest that were opened. One that has been used stays here, and may have been opened again.
    order: VecDeque<Path>,
    forgotten: usize,
}

impl ReplyPaths {
    pub(crate) fn open(&mut self, path: Path) {
        if let Entry::Vacant(vacant) = self.open.entry(path) {
            vacant.insert(self.forgotten + self.order.len());
            self.order.push_back(path);
        }
        if self.order.len() > LIMIT
            && let Some(oldest) = self.order.pop_front()
        {
            if self.open.get(&oldest) == Some(&self.forgotten) {
                self.open.remove(&oldest);
            }
            self.forgotten += 1;
        }
    }

    /// A path serves one reply.
    pub(crate) fn take(&mut self, path: Path) -> bool {
        self.open.remove(&path).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_that_is_opened_again_is_as_old_as_its_last_opening() {
        let (mut paths, path) = (ReplyPaths::default(), |replier| (replier, QueueName(1)));
        paths.open(path(0));
        assert!(paths.take(path(0)));
        (1..LIMIT as u64).for_each(|replier| paths.open(path(replier)));
        paths.open(path(0));
        paths.open(path(LIMIT as u64));
        assert_eq!([0, 1, 2].map(|replier| paths.take(path(replier))), [true, false, true]);
    }
}
