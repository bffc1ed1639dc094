//! The texts of one flow: who sends what to whom.

use std::ops::RangeInclusive;

use rand_distr::{Distribution, Zipf};
use smscbench_wire::{Address, AddressType, Alphabet, Msisdn};

use super::draft::{Content, Draft, Parts, parts};
use crate::{
    Direction, Flow, Recipients, Workload,
    draw::{Draw, Purpose},
};

/// A block of numbers of one length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    first: u64,
    count: u64,
    digits: usize,
}

impl Block {
    pub(crate) fn of(range: &RangeInclusive<Msisdn>) -> Self {
        let first = range.start().value();
        Self { first, count: range.end().value() - first + 1, digits: range.start().digits() }
    }

    pub(crate) fn subscribers(workload: &Workload) -> Self {
        let first = workload.subscribers.first;
        Self { count: workload.subscribers.count, ..Self::of(&(first..=first)) }
    }

    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// `index` is below the count.
    #[inline]
    pub(crate) fn nth(&self, index: u64) -> Msisdn {
        Msisdn::from_value(self.first + index, self.digits)
            .expect("a block's numbers have its digits")
    }

    #[inline]
    fn pick(&self, draw: &mut Draw) -> Msisdn {
        self.nth(draw.below(self.count))
    }
}

#[derive(Debug)]
pub(super) struct Author {
    index: u32,
    flow: Flow,
    draw: Draw,
    subscribers: Block,
    /// Where its messages may go, each with its law if that is Zipf's.
    destinations: Vec<(Block, Option<Zipf<f64>>)>,
    /// For a flow from an account.
    originator: Option<Address>,
    total_weight: f64,
}

impl Author {
    pub(super) fn new(workload: &Workload, index: usize) -> Self {
        let (flow, subscribers) = (&workload.flows[index], Block::subscribers(workload));
        let short_number = |account: usize| workload.accounts[account].short_number;
        let blocks = match flow.direction {
            Direction::HandsetToAccount { account, dial_range: true } => {
                workload.accounts[account].ranges.iter().map(Block::of).collect()
            }
            Direction::HandsetToAccount { account, .. } => {
                vec![Block::of(&(short_number(account)..=short_number(account)))]
            }
            _ => vec![subscribers],
        };
        let law = |block: &Block| match flow.recipients {
            Recipients::Zipf { exponent } => Zipf::new(block.count as f64, exponent).ok(),
            _ => None,
        };
        let originator = match flow.direction {
            Direction::AccountToHandset { account } => {
                flow.originator.or(Some(Address::new(AddressType::UNKNOWN, short_number(account))))
            }
            _ => None,
        };
        Self {
            index: index as u32,
            flow: flow.clone(),
            draw: Draw::of(workload.seed, Purpose::Messages).at(index as u64),
            subscribers,
            destinations: blocks.into_iter().map(|block| (block, law(&block))).collect(),
            originator,
            total_weight: flow.alphabets.iter().map(|(_, weight)| weight).sum(),
        }
    }

    /// The flow's text with this number.
    #[inline]
    pub(super) fn text(&self, number: u64) -> Parts {
        let mut draw = self.draw.at(number);
        let recipient = self.recipient(&mut draw);
        let originator = self.originator.unwrap_or_else(|| {
            Address::new(AddressType::INTERNATIONAL, self.subscribers.pick(&mut draw))
        });
        self.write(originator, recipient, number, draw)
    }

    /// `key` stands for the text that it answers.
    pub(super) fn reply(&self, from: Msisdn, to: Msisdn, key: u64) -> Parts {
        self.write(
            self.originator.unwrap_or(Address::new(AddressType::INTERNATIONAL, from)),
            to,
            key,
            self.draw.at(key),
        )
    }

    #[inline]
    fn recipient(&self, draw: &mut Draw) -> Msisdn {
        let (block, zipf) = match &self.destinations[..] {
            [only] => only,
            several => &several[draw.below(several.len() as u64) as usize],
        };
        match (self.flow.recipients, zipf) {
            (_, Some(zipf)) => block.nth((zipf.sample(draw) as u64).clamp(1, block.count) - 1),
            (Recipients::Hot { share, number }, _) if draw.chance(share) => {
                number.unwrap_or(self.destinations[0].0.nth(0))
            }
            _ => block.pick(draw),
        }
    }

    #[inline]
    fn write(&self, originator: Address, recipient: Msisdn, number: u64, mut draw: Draw) -> Parts {
        let flow = &self.flow;
        let model = Draft {
            flow: self.index,
            originator,
            recipient,
            alphabet: self.alphabet(&mut draw),
            length: 0,
            variant: number as u8,
            wants_receipt: self.originator.is_some() && draw.chance(flow.receipts),
            wants_reply: flow.replies.as_ref().is_some_and(|replies| draw.chance(replies.share)),
            validity: flow.validity_seconds(),
            content: Content::Whole,
        };
        Parts::new(model, (flow.length.sample(&mut draw) + 0.5) as usize, number as u8)
    }

    #[inline]
    fn alphabet(&self, draw: &mut Draw) -> Alphabet {
        let ((last, _), others) = self.flow.alphabets.split_last().expect("a flow has an alphabet");
        if others.is_empty() {
            return *last;
        }
        let mut place = draw.fraction() * self.total_weight;
        let found = others.iter().find(|(_, weight)| {
            place -= weight;
            place < 0.0
        });
        found.map_or(*last, |&(alphabet, _)| alphabet)
    }

    /// The messages that a text makes on average.
    pub(super) fn mean_parts(&self) -> f64 {
        const SLICES: u32 = 100_000;
        let slices = if self.flow.length.constant().is_some() { 1 } else { SLICES };
        let length = |slice| {
            (self.flow.length.quantile((f64::from(slice) + 0.5) / f64::from(slices)) + 0.5) as usize
        };
        let weighted = self.flow.alphabets.iter().map(|&(alphabet, weight)| {
            weight * (0..slices).map(|slice| f64::from(parts(alphabet, length(slice)))).sum::<f64>()
        });
        weighted.sum::<f64>() / f64::from(slices) / self.total_weight
    }
}
