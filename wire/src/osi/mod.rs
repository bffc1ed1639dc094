//! The layers of OSI that GSM 03.47 clause 2 rests on, with RFC 1006 in the place of the network.

pub(crate) mod acse;
pub(crate) mod presentation;
pub(crate) mod session;
pub(crate) mod transport;
