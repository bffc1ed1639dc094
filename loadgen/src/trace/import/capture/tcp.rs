//! One direction of a TCP connection, put back in order.

use std::collections::BTreeMap;

/// With this many bytes behind a gap, the missing ones are not going to come.
const MAX_EARLY: usize = 4 << 20;

/// What a stream gives, in order.
pub(super) enum Piece<'a> {
    /// With the time at which they were captured.
    Bytes(&'a [u8], u64),
    /// The capture has missed some.
    Gap,
    /// Some from before the first that the capture saw have come too late to be used.
    Missed,
}

#[derive(Debug, Default)]
pub(super) struct Stream {
    /// The sequence number of the next byte, counted on past each wrap.
    next: Option<u64>,
    /// Where it was first seen.
    first: u64,
    /// The sequence number of its SYN.
    opened: Option<u32>,
    early: BTreeMap<u64, (Vec<u8>, u64)>,
    early_bytes: usize,
}

impl Stream {
    /// Whether a SYN with this number begins a new connection, and is not the old one's again.
    pub(super) fn is_reopened_by(&self, sequence: u32) -> bool {
        self.next.is_some() && self.opened != Some(sequence)
    }

    pub(super) fn open(&mut self, sequence: u32) {
        self.opened = Some(sequence);
        self.place(sequence.wrapping_add(1));
    }

    fn place(&mut self, sequence: u32) -> u64 {
        let next = *self.next.get_or_insert_with(|| {
            self.first = 1 << 32 | u64::from(sequence);
            self.first
        });
        next.saturating_add_signed((sequence.wrapping_sub(next as u32) as i32).into())
    }

    pub(super) fn segment(
        &mut self,
        sequence: u32,
        bytes: &[u8],
        at: u64,
        give: &mut impl FnMut(Piece<'_>),
    ) {
        let place = self.place(sequence);
        if place < self.first && self.opened.is_none() {
            self.first = place;
            give(Piece::Missed);
        }
        if Some(place) <= self.next {
            self.append(place, bytes, at, give);
        } else if self.early.get(&place).is_none_or(|(known, _)| known.len() < bytes.len()) {
            self.early_bytes += bytes.len();
            self.early_bytes -=
                self.early.insert(place, (bytes.into(), at)).map_or(0, |(known, _)| known.len());
        }
        self.catch_up(if self.early_bytes > MAX_EARLY { u64::MAX } else { 0 }, give);
    }

    /// The other side has all before `sequence`, so what the capture lacks of that won't be sent again.
    pub(super) fn acknowledged(&mut self, sequence: u32, give: &mut impl FnMut(Piece<'_>)) {
        if !self.early.is_empty() {
            let place = self.place(sequence);
            self.catch_up(place, give);
        }
    }

    pub(super) fn finish(&mut self, give: &mut impl FnMut(Piece<'_>)) {
        self.catch_up(u64::MAX, give);
    }

    /// Gives the early segments that now follow, and passes the gaps before those that begin by `lost`.
    fn catch_up(&mut self, lost: u64, give: &mut impl FnMut(Piece<'_>)) {
        while let Some(first) =
            self.early.first_entry().filter(|first| Some(*first.key()) <= self.next.max(Some(lost)))
        {
            let (place, (bytes, at)) = first.remove_entry();
            if Some(place) > self.next {
                self.next = Some(place);
                give(Piece::Gap);
            }
            self.early_bytes -= bytes.len();
            self.append(place, &bytes, at, give);
        }
    }

    /// Leaves out what has been given before.
    fn append(&mut self, place: u64, bytes: &[u8], at: u64, give: &mut impl FnMut(Piece<'_>)) {
        let next = self.next.unwrap_or(place);
        if let Some(new @ [_, ..]) = bytes.get((next - place) as usize..) {
            self.next = Some(next + new.len() as u64);
            give(Piece::Bytes(new, at));
        }
    }
}
