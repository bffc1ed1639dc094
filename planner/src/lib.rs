//! Runs a workload against a centre, and turns what was seen into a result with a verdict.
//! It also searches for capacity, profiles the engine, and reports and compares results.

pub mod capacity;
mod capture;
pub mod cluster;
pub mod compare;
mod dialer;
mod disturbance;
mod error;
mod figures;
mod host;
pub mod hotpath;
mod in_memory;
mod interval_log;
mod notes;
pub mod plan;
mod repeats;
pub mod report;
pub mod result;
mod sample;
mod series;
pub mod simulation;
mod trial;
mod verdict;
pub mod words;

pub use capture::Capture;
pub use dialer::Target;
pub use disturbance::{Disturbance, Waits};
pub use error::Error;
pub use in_memory::connect;
pub use interval_log::IntervalLog;
pub use sample::{EngineProbe, EngineSample};
pub use trial::{Observed, Stage, Trial};
pub use verdict::{Measure, Objective, Percentile, Slo};
