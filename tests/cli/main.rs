//! The `smscbench` command, as a user runs it.

mod accounts;
mod captures;
mod decode;
mod foreign;
mod hosts;
mod kannel;
mod manual;
mod profiles;
mod run;
mod serve;
mod support;
mod tables;
mod traces;
mod workloads;
