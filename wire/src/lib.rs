//! Bytes to values and back. Decoders borrow from their input and encoders append to a buffer;
//! nothing here does I/O or reads a clock, and only a [`link`] has state.

mod address;
mod ber;
mod codes;
mod coding;
mod cursor;
mod error;
pub mod explain;
mod framing;
pub mod gsm7;
pub mod link;
mod msisdn;
mod osi;
pub mod radio;
mod rose;
mod sketch;
pub mod smpp;
pub mod smrse;
mod ss7;
mod text;
mod time;
pub mod tpdu;
pub mod ucp;
mod user_data;

pub use address::{Address, AddressText, AddressType};
pub use coding::{Alphabet, DataCoding};
pub use error::Error;
pub use framing::Framing;
pub use msisdn::Msisdn;
pub use text::Text;
pub use time::{Calendar, Timestamp, Validity, Zone};
pub use user_data::{TextBuffer, UserData};
