//! The Aalen–Johansen estimate of the cumulative incidence of one cause among competing events.
//!
//! With S the Kaplan–Meier estimate of freedom from every event, and dᵢ events of the cause among nᵢ at risk at tᵢ,
//! F(t) = Σ S(tᵢ−) dᵢ/nᵢ. Its variance is Aalen's, as from `cuminc` of R's cmprsk: for each kind of event, c of them
//! at tᵢ add S(tᵢ−)² c (nᵢ − c)/(nᵢ² (nᵢ − 1)) × (k − (F(t) − F(tᵢ))/S(tᵢ))², where k is 1 for the cause and else 0.
//!
//! 1 − F is also a product-limit estimate, whose risk sets nᵢ (1 − F(tᵢ−))/S(tᵢ−) keep those who had a competing event
//! for as long as they would have been followed (Geskus, 2011). These give each interval's effective number at risk.

use crate::registry::at_risk::ProductLimit;
use crate::registry::patients::{Point, Sample, TIED};

/// The estimates at increasing `times`; `None` where nobody is at risk and some were left without an event. `sample`
/// has the events of every kind, and `of_cause` those of the cause. All their lists must be sorted.
pub fn estimate(sample: &Sample, of_cause: &[f64], times: &[f64]) -> Vec<Option<Point>> {
    let mut curve = Curve { free: 1.0, incidence: 0.0, sums: [0.0; 3] };
    let mut ties = sample.events.chunk_by(|earlier, later| later - earlier <= TIED).peekable();
    let (mut interval, mut entering) = (ProductLimit::START, sample.at_risk_after(0.0));
    let (mut counted, mut last_size) = (0, 0.0);
    let point = |&time: &f64| {
        let was_open = curve.free > 0.0;
        while let Some(tie) = ties.next_if(|tie| tie[0] <= time + TIED) {
            let own = of_cause[counted..].partition_point(|&event| event <= tie[tie.len() - 1]);
            counted += own;
            if curve.free > 0.0 {
                let exposed = sample.at_risk_at(tie[0]).max(tie.len() as f64);
                interval.add(own as f64, curve.with_competing(exposed));
                last_size = exposed / curve.free;
                curve.step([own as f64, (tie.len() - own) as f64], exposed);
            }
        }
        let (exposed, is_open) = (sample.at_risk_at(time), curve.free > 0.0);
        if is_open && exposed == 0.0 {
            return None;
        }
        // Once everybody has had an event, the curve is final, and later times add nothing.
        let leaving =
            if is_open { curve.with_competing(exposed) } else { last_size * (1.0 - curve.incidence) };
        let at_risk = interval.at_risk().unwrap_or(if was_open { entering.midpoint(leaving) } else { 0.0 });
        interval = ProductLimit::START;
        entering = if is_open { curve.with_competing(sample.at_risk_after(time)) } else { 0.0 };
        let size = if is_open { exposed } else { last_size };
        Some(Point { value: curve.incidence, se: curve.se(), size, at_risk, fall: 0.0 })
    };
    times.iter().map(point).collect()
}

struct Curve {
    /// S, the chance of no event so far.
    free: f64,
    incidence: f64,
    /// The variance, as coefficients of 1, −2F and F².
    sums: [f64; 3],
}

impl Curve {
    /// A number at risk, plus those who would still be followed but for a competing event.
    fn with_competing(&self, at_risk: f64) -> f64 {
        at_risk * (1.0 - self.incidence) / self.free
    }

    fn step(&mut self, [own, competing]: [f64; 2], at_risk: f64) {
        let before = self.free;
        self.free *= (at_risk - own - competing) / at_risk;
        self.incidence += before * own / at_risk;
        // Rounding mustn't leave a curve of one cause beside 1.
        if self.incidence > 1.0 - 1e-12 {
            self.incidence = 1.0;
        }
        let slope = if self.free > 0.0 { self.free.recip() } else { 0.0 };
        for (events, jump) in [(own, 1.0), (competing, 0.0)] {
            let for_ties = if events > 1.0 { (at_risk - events) / (at_risk - 1.0) } else { 1.0 };
            let variance = (before / at_risk).powi(2) * events * for_ties;
            let level = jump + slope * self.incidence;
            for (sum, factor) in self.sums.iter_mut().zip([level * level, level * slope, slope * slope]) {
                *sum += variance * factor;
            }
        }
    }

    fn se(&self) -> f64 {
        let [constant, linear, square] = self.sums;
        (constant - 2.0 * self.incidence * linear + self.incidence.powi(2) * square).max(0.0).sqrt()
    }
}
