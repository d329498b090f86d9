//! The percentiles of many durations, in bounded memory, as reports give them.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::{Serialize, Serializer};

use crate::output::units;

/// A longer time counts as this in a percentile, which bounds the histogram. The maximum stays exact.
const MAX_MICROS: u64 = 3_600_000_000;
const SIGNIFICANT_FIGURES: u8 = 3;

/// A duration that JSON gives in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Micros(pub Duration);

impl Serialize for Micros {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        units::micros(self.0).serialize(serializer)
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Percentiles {
    pub p50: Micros,
    pub p99: Micros,
    pub max: Micros,
}

#[derive(Default)]
pub struct Times {
    micros: Option<Histogram<u32>>,
    max: Duration,
}

impl Times {
    #[inline]
    pub fn add(&mut self, time: Duration) {
        if self.micros.is_none() {
            self.micros = Histogram::new(SIGNIFICANT_FIGURES).ok();
        }
        if let Some(histogram) = &mut self.micros {
            // It grows to take any value.
            _ = histogram.record(whole_micros(time));
        }
        self.max = self.max.max(time);
    }

    pub fn merge(&mut self, other: &Times) {
        match (&mut self.micros, &other.micros) {
            // It grows to take any value, so this cannot fail.
            (Some(own), Some(others)) => own.add(others).unwrap_or_default(),
            (None, others) => self.micros = others.clone(),
            (Some(_), None) => {}
        }
        self.max = self.max.max(other.max);
    }

    pub fn percentiles(&self) -> Option<Percentiles> {
        let histogram = self.micros.as_ref()?;
        let at = |quantile| Micros(Duration::from_micros(histogram.value_at_quantile(quantile)).min(self.max));
        Some(Percentiles { p50: at(0.5), p99: at(0.99), max: Micros(self.max) })
    }
}

/// Rounded to the nearest, and at most an hour.
#[inline]
pub fn whole_micros(time: Duration) -> u64 {
    let micros = time.as_secs().saturating_mul(1_000_000).saturating_add(u64::from((time.subsec_nanos() + 500) / 1000));
    micros.min(MAX_MICROS)
}
