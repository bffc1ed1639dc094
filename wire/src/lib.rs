//! Bytes to values and back. Decoders borrow from their input and encoders append to a buffer;
//! nothing here has state, does I/O or reads a clock.

mod address;
mod ber;
mod codes;
mod cursor;
mod error;
pub mod explain;
pub mod gsm7;
mod msisdn;
pub mod radio;
mod sketch;
pub mod smpp;
pub mod smrse;
mod text;
mod time;
pub mod tpdu;
pub mod ucp;
mod user_data;

pub use address::{Address, AddressText, AddressType};
pub use error::Error;
pub use msisdn::Msisdn;
pub use text::Text;
pub use time::{Calendar, Timestamp, Validity, Zone};
pub use user_data::{Alphabet, DataCoding, TextBuffer, UserData};
