//! The layers of SS7 that GSM 03.47 clause 4 rests on, with M3UA in the place of MTP.

pub(crate) mod m3ua;
pub(crate) mod sccp;
pub(crate) mod tcap;
