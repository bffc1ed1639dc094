//! The centre's rules as scenarios, in virtual time.

mod accounts;
mod addresses;
mod bench;
mod crashes;
mod delivery;
mod disks;
mod faults;
mod handsets;
mod limits;
mod links;
mod operation;
mod restarts;
mod sessions;
mod smpp_messages;
mod stored;
mod throughput;
mod to_accounts;
mod ucp;
