//! The messages of TS 24.011 between a handset and the network: a TPDU in an RP message, in a CP
//! message. A decoder tells apart the faults that clause 9 answers in different ways.

mod cp;
mod rp;

pub use cp::{Cp, CpCause, Transaction};
pub use rp::{Rp, RpCause, Side};
