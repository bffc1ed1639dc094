//! From a demand and what has been measured to what must be bought, year by year.

mod basis;
mod demand;
mod measurement;
mod node;
mod scaling;
mod supply;
mod years;

use serde::Serialize;

use self::{basis::Basis, years::Sizing};
pub use self::{
    demand::Demand,
    supply::{Supply, saturate},
};

const PLAN_VERSION: u32 = 1;

/// What the planner decides.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Terms {
    /// These two are shares: of the traffic each year, and of each resource at the peak.
    pub growth: f64,
    pub utilisation: f64,
    /// Of a signalling link, whose mate must be able to take over its load.
    pub signalling_utilisation: f64,
    pub years: u32,
    /// Nodes beyond those that carry the peak.
    pub spares: u32,
    pub node_cores: u32,
    pub node_memory_bytes: u64,
    pub node_disk_bytes: u64,
    pub node_disk_bytes_per_s: u64,
    /// From an account to the centre and back.
    pub round_trip_s: f64,
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            growth: 0.2,
            utilisation: 0.6,
            signalling_utilisation: 0.4,
            years: 5,
            spares: 1,
            node_cores: 16,
            node_memory_bytes: 64 << 30,
            node_disk_bytes: 1 << 40,
            node_disk_bytes_per_s: 500 << 20,
            round_trip_s: 0.02,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Plan {
    pub plan_version: u32,
    pub answer: String,
    pub profile: String,
    pub command: Vec<String>,
    /// What a reader must know before buying.
    pub notes: Vec<String>,
    pub terms: Terms,
    /// What the years are worked out from.
    pub basis: Vec<Figure>,
    /// From this one, which is year 0.
    pub years: Vec<Year>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Year {
    pub year: u32,
    pub figures: Vec<Figure>,
    /// If that year's build is kept, the resource that first passes the target utilisation.
    pub runs_out_first: String,
    /// After that year's peak. Null without growth.
    pub runs_out_in_years: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figure {
    pub key: String,
    pub name: String,
    pub value: f64,
    /// Where an assumption leaves a range: its hopeful end. `value` is the cautious one.
    pub at_best: Option<f64>,
    pub unit: Unit,
    pub source: Source,
    /// In words, and then in numbers.
    pub formula: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unit {
    Count,
    PerS,
    Bytes,
    BytesPerS,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Source {
    Measured,
    Simulated,
    Extrapolated,
}

impl Unit {
    fn in_words(self, value: f64) -> String {
        use crate::words::{rate, size};
        match self {
            Self::Count => rate(value),
            Self::PerS => rate(value) + "/s",
            Self::Bytes => size(value),
            Self::BytesPerS => size(value) + "/s",
        }
    }
}

impl Figure {
    fn new(
        key: &str,
        name: &str,
        (value, unit): (f64, Unit),
        source: Source,
        formula: String,
    ) -> Self {
        Self {
            key: key.into(),
            name: name.into(),
            value: crate::figures::round(value, 3),
            at_best: None,
            unit,
            source,
            formula,
        }
    }

    fn at_best(self, value: f64) -> Self {
        Self { at_best: Some(value), ..self }
    }

    /// With its range, if it has one.
    pub fn in_words(&self) -> String {
        let best = self.at_best.unwrap_or(self.value);
        let [low, high] =
            [best.min(self.value), best.max(self.value)].map(|end| self.unit.in_words(end));
        if low == high { low } else { format!("{low} to {high}") }
    }
}

impl Year {
    pub(crate) fn figure(&self, key: &str) -> Option<&Figure> {
        self.figures.iter().find(|figure| figure.key == key)
    }

    /// What runs out first and when, in words.
    pub(crate) fn runs_out(&self) -> String {
        self.runs_out_in_years.map_or(format!("{}, never", self.runs_out_first), |years| {
            format!("{}, {years:.1} years later", self.runs_out_first)
        })
    }

    /// Its peak and what to buy for it, in words.
    fn needs(&self) -> String {
        let words = |key| self.figure(key).map_or(String::new(), Figure::in_words);
        let cores = self
            .figure("cores")
            .map_or(String::new(), |cores| format!("{} cores and ", cores.in_words()));
        format!(
            "a peak of {} needs {} nodes, with {cores}{} of memory in all",
            words("peak_per_s"),
            words("nodes"),
            words("memory_bytes")
        )
        .replace(" 1 nodes", " 1 node")
        .replace(" 1 cores", " 1 core")
    }
}

impl Plan {
    pub fn new(terms: Terms, demand: &Demand, supply: &Supply) -> Self {
        let basis = Basis::new(&terms, demand, supply);
        let years: Vec<_> =
            (0..=terms.years).map(|year| Sizing::new(&basis, year).year()).collect();
        Self {
            plan_version: PLAN_VERSION,
            answer: answer(demand, &years[0], years[1..].last()),
            profile: demand.result.setup.profile.clone(),
            command: demand.result.setup.command.clone(),
            notes: demand.notes.iter().chain(&supply.notes).cloned().collect(),
            basis: basis.figures(),
            years,
            terms,
        }
    }
}

fn answer(demand: &Demand, today: &Year, horizon: Option<&Year>) -> String {
    let later =
        horizon.map_or(String::new(), |last| format!(" In year {}, {}.", last.year, last.needs()));
    let limit = match today.runs_out_in_years {
        Some(0.0) => format!(" Already short: {}.", today.runs_out_first),
        Some(years) => format!(
            " With today's count of nodes at full size, the first to run out is {}, in {years:.1} years.",
            today.runs_out_first
        ),
        None => String::new(),
    };
    format!("Today, {}.{later}{limit} {}", today.needs(), demand.premises())
}
