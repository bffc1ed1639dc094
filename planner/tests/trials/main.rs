//! The real generator against the real engine, in virtual time.

mod allocations;
mod audit;
mod capacity;
mod compare;
mod foreign;
mod ledger;
mod models;
mod network;
mod replay;
mod reports;
mod sessions;
mod simulation;
mod stacks;
mod tamper;
mod tap;
mod world;
