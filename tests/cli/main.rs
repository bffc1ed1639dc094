//! The `smscbench` command, as a user runs it.

mod accounts;
mod agents;
mod browser;
mod capacity;
mod captures;
mod decode;
mod foreign;
mod hosts;
mod hotpath;
mod journal;
mod kannel;
mod kills;
mod manual;
mod package;
mod pcap;
mod peers;
mod planning;
mod profiles;
mod reports;
mod run;
mod serve;
mod support;
mod tables;
mod traces;
mod watching;
mod workloads;
