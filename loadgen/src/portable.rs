//! The form in which what a generator found goes to another host, where the types have none of their own.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use smscbench_wire::{smpp::Status, smrse::Cause, ucp::ErrorCode};

use crate::Refusal;

impl Serialize for Refusal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(match *self {
            Self::Smpp(status) => status.0.into(),
            Self::Ucp(code) => 1 << 32 | u64::from(code.0),
            Self::Network(cause) => 2 << 32 | u64::from(cause.0),
        })
    }
}

impl<'de> Deserialize<'de> for Refusal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let word = u64::deserialize(deserializer)?;
        Ok(match word >> 32 {
            0 => Self::Smpp(Status(word as u32)),
            1 => Self::Ucp(ErrorCode(word as u8)),
            _ => Self::Network(Cause(word as u8)),
        })
    }
}

pub(crate) mod causes {
    use std::collections::BTreeMap;

    use super::*;

    pub(crate) fn serialize<S: Serializer>(
        counts: &BTreeMap<Cause, u64>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_map(counts.iter().map(|(cause, count)| (cause.0, count)))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<BTreeMap<Cause, u64>, D::Error> {
        let counts = BTreeMap::<u8, u64>::deserialize(deserializer)?;
        Ok(counts.into_iter().map(|(cause, count)| (Cause(cause), count)).collect())
    }
}

/// Every count is kept, so a sum of histograms is exact.
pub(crate) mod histogram {
    use hdrhistogram::{
        Histogram,
        serialization::{self, Serializer as _, V2Serializer},
    };

    use super::*;

    pub(crate) fn serialize<S: Serializer>(
        histogram: &Histogram<u64>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::new();
        V2Serializer::new().serialize(histogram, &mut bytes).map_err(ser::Error::custom)?;
        bytes.serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Histogram<u64>, D::Error> {
        let bytes = Vec::<u8>::deserialize(deserializer)?;
        let mut histogram: Histogram<u64> = serialization::Deserializer::new()
            .deserialize(&mut &bytes[..])
            .map_err(de::Error::custom)?;
        histogram.auto(true);
        Ok(histogram)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Outcome;

    #[test]
    fn an_outcome_comes_back_with_every_count() {
        let mut outcome = Outcome::default();
        outcome.tally.refusals = [
            Refusal::Smpp(Status::THROTTLED),
            Refusal::Ucp(ErrorCode(4)),
            Refusal::Network(Cause(4)),
        ]
        .into_iter()
        .zip(1..)
        .collect();
        outcome.tally.errors.insert(Cause::MS_BUSY, 7);
        [1, 999, 1_000_000, 3_600_000_000_000]
            .into_iter()
            .for_each(|nanos| outcome.latencies.accept += nanos);
        let back: Outcome = serde_json::from_slice(&serde_json::to_vec(&outcome).unwrap()).unwrap();
        assert_eq!((back.tally, back.latencies), (outcome.tally, outcome.latencies));
    }
}
