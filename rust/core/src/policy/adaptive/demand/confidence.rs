//! How far the expected demand has come true. Every measure runs from 0 to 1.

/// What the arrivals so far have shown.
#[derive(Clone, Copy)]
pub(crate) struct Confidence {
    /// How well the mix of types has kept to its expected course.
    pub steadiness: f64,
    /// How well the arrivals have kept to the forecast's clock.
    pub punctuality: f64,
    /// How well the forecast's counts have held as upper limits.
    pub containment: f64,
    /// The share of the forecast that is believed.
    pub trust: f64,
    /// The share of the whole stream that is on course to be missing, or to be unpredicted.
    pub error: f64,
}

impl Default for Confidence {
    /// With no forecast, and no sign of drift.
    fn default() -> Self {
        Self { steadiness: 1.0, punctuality: 0.0, containment: 0.0, trust: 0.0, error: 1.0 }
    }
}

impl Confidence {
    /// The belief that the counts are right and only the order is not: what is late will yet come.
    pub fn backlog(&self) -> f64 {
        (1.0 - self.steadiness) * self.containment
    }

    /// The counts are still credible, and no clock says more than they do.
    pub fn counts_hold(&self) -> bool {
        self.containment > 0.9 && self.punctuality < 0.5
    }

    /// The mix has moved, and the forecast does not explain it.
    pub fn doubt(&self) -> f64 {
        (1.0 - self.steadiness) * (1.0 - self.containment)
    }

    /// The mix has moved, and the forecast explains it, by its clock or by its counts. A stream
    /// that has been steady so far proves less, since it may turn at any time.
    pub fn foresight(&self) -> f64 {
        self.steadiness * self.punctuality + self.backlog()
    }
}
