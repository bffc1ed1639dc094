//! Runs a workload against a centre, and turns what was seen into a result with a verdict.

mod dialer;
mod error;
mod figures;
mod host;
mod in_memory;
mod interval_log;
pub mod result;
mod sample;
mod trial;
mod verdict;

pub use dialer::Target;
pub use error::Error;
pub use in_memory::connect;
pub use interval_log::IntervalLog;
pub use sample::{EngineProbe, EngineSample};
pub use trial::{Observed, Stage, Trial};
pub use verdict::{Limit, Measure, Percentile, Slo};
