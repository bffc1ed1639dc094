//! Runs on several hosts. NATS carries orders and figures between a leader and its agents, on threads
//! that carry no traffic.

mod bus;
mod engines;
mod generators;
mod leader;
mod probe;
mod protocol;
mod roster;
mod shift;

pub(crate) use self::{
    bus::{AGENTS, Bus},
    leader::{Led, lead},
    protocol::{Aim, Job, Notice, Offer, Order, SILENCE},
    roster::Roster,
    shift::{Rules, Shift},
};
use crate::failure::Failure;

/// As long as SMPP allows.
pub(crate) fn new_password() -> Result<String, Failure> {
    const SIGNS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    let random = getrandom::u64()
        .map_err(|cause| Failure::environment(format_args!("cannot make a password: {cause}")))?;
    Ok(random.to_le_bytes().iter().map(|&byte| char::from(SIGNS[usize::from(byte % 64)])).collect())
}
