//! What a search for capacity adds to a result.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Latency, Rates};
use crate::words::{latency, rate};

/// Rates are values of `load.rate`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Capacity {
    /// The highest rate that is known to hold the SLO, less a margin of one percent. Zero if none does.
    pub per_s: f64,
    /// The capacity lies between these.
    pub low: f64,
    pub high: f64,
    pub limited_by: Limit,
    /// The evidence for that, in a sentence.
    pub because: String,
    /// What happens under more load, in a sentence.
    pub past_the_knee: Option<String>,
    pub gsm_03_47: Gsm0347,
    /// In the order in which they ran.
    pub trials: Vec<Point>,
}

impl Capacity {
    /// In words.
    pub fn bracket(&self) -> String {
        match self.at_most() {
            Some(high) => {
                format!("between {} and {} messages a second", rate(self.low), rate(high))
            }
            None => format!("at least {} messages a second", rate(self.low)),
        }
    }

    /// `None` where the generator was the limit, as the centre's own is then not known.
    pub fn at_most(&self) -> Option<f64> {
        Some(self.high).filter(|_| self.limited_by != Limit::Generator)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Limit {
    EngineCpu,
    HotShard,
    /// The sessions' windows, times the round trip.
    Window,
    NetworkLinks,
    Throttle,
    /// The journal's syncs, which the windows wait for.
    Disk,
    /// The centre can do at least as much.
    Generator,
    /// Something within a centre that is not ours.
    Target,
    /// Messages are accepted faster than their recipients take them.
    Recipients,
    /// An objective is missed while nothing is full.
    Slo,
}

impl Limit {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::EngineCpu => "the engine's CPU",
            Self::HotShard => "one hot shard",
            Self::Window => "the window times the round trip",
            Self::NetworkLinks => "the network links",
            Self::Throttle => "throttling",
            Self::Disk => "the disk",
            Self::Generator => "the load generator",
            Self::Target => "the target itself",
            Self::Recipients => "what the recipients take",
            Self::Slo => "the SLO",
        }
    }
}

/// The figures that GSM 03.47 2.4 names, with any submission for an SMR-MO-DATA.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Gsm0347 {
    pub r_ok_load_per_min: f64,
    /// The most that was rejected past the knee while everything was answered. Zero for a centre that
    /// pushes back in place of rejecting.
    pub r_error_load_per_min: f64,
    /// The mean on one session or link, at capacity.
    pub r_mo_ok_outstanding: Option<f64>,
    pub r_mt_ok_outstanding: Option<f64>,
    /// The median from sending to the answer: alone, and at capacity.
    pub r_mo_1_typical_delay_us: Option<f64>,
    pub r_mo_n_typical_delay_us: Option<f64>,
    /// The mean from an attempt to the network's answer.
    pub r_mt_typical_delay_us: Option<f64>,
}

impl Gsm0347 {
    /// By the standard's names, in words.
    pub fn named(&self) -> [(&'static str, Option<String>); 7] {
        [
            ("R-OK-load", Some(rate(self.r_ok_load_per_min) + " a minute")),
            ("R-error-load", Some(rate(self.r_error_load_per_min) + " a minute")),
            ("R-MO-OK-outstanding", self.r_mo_ok_outstanding.map(rate)),
            ("R-MT-OK-outstanding", self.r_mt_ok_outstanding.map(rate)),
            ("R-MO-1-typical-delay", self.r_mo_1_typical_delay_us.map(latency)),
            ("R-MO-n-typical-delay", self.r_mo_n_typical_delay_us.map(latency)),
            ("R-MT-typical-delay", self.r_mt_typical_delay_us.map(latency)),
        ]
    }
}

/// One trial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Point {
    pub purpose: Purpose,
    /// Null at the maximum.
    pub rate_per_s: Option<f64>,
    pub measured_s: f64,
    pub pass: bool,
    pub reasons: Vec<String>,
    pub rates: Rates,
    /// Of all that were offered.
    pub rejected_share: f64,
    pub unsent_share: f64,
    pub latency_us: Latency,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Purpose {
    /// Next to no load.
    Idle,
    Saturation,
    Search,
    Confirmation,
    /// A further point below the knee.
    Curve,
    /// Past the knee.
    Overload,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Sweep {
    pub key: String,
    pub values: Vec<SweepValue>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SweepValue {
    pub value: String,
    pub capacity: Capacity,
}

impl Point {
    /// In words. At the maximum there is no rate to hold.
    pub fn outcome(&self) -> String {
        self.reasons
            .first()
            .cloned()
            .unwrap_or_else(|| if self.rate_per_s.is_some() { "held" } else { "done" }.into())
    }
}

impl std::fmt::Display for Purpose {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
