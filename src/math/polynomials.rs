//! Polynomial interpolation of a smooth function of three variables, with other nodes in each of eight lanes.
//!
//! Each variable has an `Axis` of nodes, and of polynomials given by a three-term recurrence. To be right over a whole
//! range, it has Leja's nodes and Newton's polynomials. These are nested, so terms of high degree in several variables
//! at once can be left out together with their nodes, which makes a sparse grid. To be right on average over some
//! weighted points, it has their orthogonal polynomials, by Stieltjes's procedure, and the roots of the next one as
//! nodes. As in Gauss quadrature, the mean is then exact to twice the degree.
//!
//! The function is taken to be analytic within `smoothness` of the real line, so that its coefficients fall
//! geometrically. That sets each lane's number of nodes. The further terms that other lanes need get a coefficient of
//! exactly 0, so lanes never affect each other.

use std::ops::Range;
use std::sync::LazyLock;

use super::lanes::{Lanes, WIDTH, in_turn, kernel};

/// The most nodes on one axis.
pub const MOST_NODES: usize = 26;

/// A term is kept if its degrees, each as a share of what its axis needs, add up to less than this. The terms just
/// beyond 1 are many, so they are kept until each is well under the tolerance.
const MOST_DECAY: f64 = 1.15;

/// From −1 to 1, each as far as can be from those before it, by the product of its distances.
static LEJA: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let mut nodes = vec![0.0];
    while nodes.len() < MOST_NODES {
        let distance = |x: &f64| nodes.iter().map(|node: &f64| (x - node).abs()).product::<f64>();
        let candidates = (-1000..=1000).map(|step| f64::from(step) / 1000.0);
        let next = candidates.max_by(|one, other| distance(one).total_cmp(&distance(other)));
        nodes.extend(next);
    }
    nodes
});

/// An axis's polynomials at one point.
pub type Basis = [Lanes; MOST_NODES];

/// How exact an axis has to be.
#[derive(Clone, Copy)]
pub struct Goal {
    /// Against the function's size.
    pub tolerance: f64,
    /// At most `MOST_NODES`.
    pub most: usize,
}

/// From polynomial k to the next: πₖ₊₁ = ((x − `centre`) πₖ − `spread` πₖ₋₁) · `scale`.
#[derive(Clone, Copy, Default)]
struct Step {
    centre: Lanes,
    spread: Lanes,
    /// 0 in a lane that has no more polynomials.
    scale: Lanes,
}

#[derive(Clone, Default)]
pub struct Axis {
    /// As many as any lane needs.
    pub nodes: Vec<Lanes>,
    counts: [usize; WIDTH],
    /// One for each node.
    steps: Vec<Step>,
    /// For each polynomial, its weight on the value at each node.
    projection: Vec<Lanes>,
    /// The share of the fall to the tolerance that each degree brings; 0 if no term may be dropped.
    decay: Lanes,
    /// Whether each coefficient needs only the nodes up to its degree.
    is_nested: bool,
}

impl Axis {
    /// For points from `low` to `high`.
    pub fn leja(&mut self, (low, high): (Lanes, Lanes), smoothness: Lanes, goal: Goal) {
        self.clear(true);
        let (centre, half) = ((low + high) * 0.5, (high - low) * 0.5);
        for lane in 0..WIDTH {
            let half = half.0[lane];
            let needed = -goal.tolerance.ln() / (smoothness.0[lane] / half).asinh();
            let needed = if half > 1e-9 { needed.clamp(1.0, goal.most as f64) } else { 1.0 };
            let count = needed.ceil() as usize;
            self.decay.0[lane] = 1.0 / needed;
            for degree in 0..count {
                let scale = if degree + 1 < count { 2.0 / half } else { 0.0 };
                self.set_step(lane, degree, [centre.0[lane] + half * LEJA[degree], 0.0, scale]);
            }
        }
        let count = self.nodes.len();
        self.projection.resize(count * count, Lanes::ZERO);
        for node in 0..count {
            self.nodes[node] = centre + half * LEJA[node];
            // The weights of divided differences.
            let mut weight = 1.0;
            for degree in 0..count {
                weight /= if degree == node { 1.0 } else { 2.0 * (LEJA[node] - LEJA[degree]) };
                self.projection[degree * count + node] = weight.into();
            }
        }
    }

    /// For a function that is a mixture of its values at two nodes, and is constant in the other variables at the
    /// second. The caller gives the two shares in place of `basis`.
    pub fn mixture(&mut self, nodes: [f64; 2]) {
        self.clear(true);
        self.nodes.extend(nodes.map(Lanes::from));
        self.projection.extend([Lanes::ONE, Lanes::ZERO, Lanes::ZERO, Lanes::ONE]);
        (self.counts, self.decay) = ([2; WIDTH], (MOST_DECAY - 0.5 / MOST_NODES as f64).into());
    }

    /// For `points` whose `weights` add up to 1. The result is to be averaged against other functions, whose own
    /// coefficients fall by `partner` with each degree: 1 if it has to be right at each point.
    pub fn gauss(
        &mut self,
        (points, weights): (&[Lanes], &[f64]),
        (smoothness, partner): (Lanes, f64),
        goal: Goal,
        scratch: &mut Vec<[Lanes; 2]>,
    ) {
        self.clear(false);
        scratch.clear();
        scratch.resize(points.len(), [Lanes::ZERO, Lanes::ONE]);
        let mut step = Step { centre: weighted_mean(points, weights), ..Step::default() };
        let (mut error, mut scale, mut is_open) = (Lanes::ONE, Lanes::ONE, [true; WIDTH]);
        for degree in 0..goal.most {
            let [square, moment] = next_polynomial(points, weights, (step, scale), scratch);
            let spread = Lanes(square.0.map(f64::sqrt));
            error = error * spread / smoothness;
            for (lane, is_open) in is_open.iter_mut().enumerate() {
                let was_open = *is_open;
                let left = error.0[lane] * error.0[lane].max(partner.powi(degree as i32 + 1));
                *is_open &= left > goal.tolerance && degree + 1 < goal.most;
                scale.0[lane] = if *is_open { 1.0 / spread.0[lane] } else { 0.0 };
                if was_open {
                    self.set_step(lane, degree, [step.centre.0[lane], step.spread.0[lane], scale.0[lane]]);
                }
            }
            if !is_open.contains(&true) {
                break;
            }
            step = Step { centre: moment * scale * scale, spread, scale };
        }
        (0..WIDTH).for_each(|lane| self.find_roots(lane));
        self.weigh_roots();
    }

    fn clear(&mut self, is_nested: bool) {
        self.nodes.clear();
        self.steps.clear();
        self.projection.clear();
        (self.decay, self.is_nested) = (Lanes::ZERO, is_nested);
    }

    fn set_step(&mut self, lane: usize, degree: usize, [centre, spread, scale]: [f64; 3]) {
        if degree == self.steps.len() {
            self.steps.push(Step::default());
            self.nodes.push(Lanes::ZERO);
        }
        let step = &mut self.steps[degree];
        (step.centre.0[lane], step.spread.0[lane], step.scale.0[lane]) = (centre, spread, scale);
        self.counts[lane] = degree + 1;
    }

    /// By Newton's method with deflation. From above all the roots that are left, it falls to the largest.
    fn find_roots(&mut self, lane: usize) {
        let steps = &self.steps[..self.counts[lane]];
        let most =
            |of: fn(&Step) -> Lanes| steps.iter().map(|step| of(step).0[lane]).fold(f64::MIN, f64::max);
        let width = most(|step| step.spread);
        let above = most(|step| step.centre) + 2.5 * width;
        for root in 0..steps.len() {
            let mut x = above;
            for _ in 0..200 {
                let (mut values, mut slopes) = ([0.0, 1.0], [0.0, 0.0]);
                for step in steps {
                    let (shift, square) = (x - step.centre.0[lane], step.spread.0[lane].powi(2));
                    slopes = [slopes[1], values[1] + shift * slopes[1] - square * slopes[0]];
                    values = [values[1], shift * values[1] - square * values[0]];
                }
                let found: f64 = self.nodes[..root].iter().map(|node| 1.0 / (x - node.0[lane])).sum();
                let change = values[1] / (slopes[1] - values[1] * found);
                x -= change;
                if change.is_nan() || change <= 1e-9 * width {
                    break;
                }
            }
            self.nodes[root].0[lane] = x;
        }
    }

    fn weigh_roots(&mut self) {
        let (count, mut basis) = (self.nodes.len(), [Lanes::ZERO; MOST_NODES]);
        self.projection.resize(count * count, Lanes::ZERO);
        for node in 0..count {
            let is_used = Lanes(self.counts.map(|count| f64::from(node < count)));
            // An unused node repeats the first, so that the function is finite there.
            self.nodes[node] = is_used.if_below(0.5, self.nodes[0], self.nodes[node]);
            self.basis(self.nodes[node], &mut basis);
            let weight = is_used / basis[..count].iter().fold(Lanes::ZERO, |sum, &value| sum + value * value);
            for (degree, &value) in basis[..count].iter().enumerate() {
                self.projection[degree * count + node] = weight * value;
            }
        }
    }

    /// Fills in as many polynomials as there are nodes.
    #[inline(always)]
    pub fn basis(&self, x: Lanes, basis: &mut Basis) {
        let (mut before, mut last) = (Lanes::ZERO, Lanes::ONE);
        for (value, step) in in_turn(basis.iter_mut().zip(&self.steps)) {
            *value = last;
            (before, last) = (last, (x - step.centre).mul_add(last, -(step.spread * before)) * step.scale);
        }
    }
}

kernel! {
    fn weighted_mean(points: &[Lanes], weights: &[f64]) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (point, &weight) in in_turn(points.iter().zip(weights)) {
            sum = point.mul_add(weight, sum);
        }
        sum
    }
}

kernel! {
    /// `values` hold the last two polynomials at each point, and `scale` has yet to be applied to the later one. They
    /// move on by one degree. The result is the mean of the new one's square, and of that times the point.
    fn next_polynomial(
        points: &[Lanes],
        weights: &[f64],
        (step, scale): (Step, Lanes),
        values: &mut [[Lanes; 2]],
    ) -> [Lanes; 2] {
        let (mut square, mut moment) = (Lanes::ZERO, Lanes::ZERO);
        for ((&point, &weight), values) in in_turn(points.iter().zip(weights).zip(values)) {
            let last = values[1] * scale;
            let next = (point - step.centre).mul_add(last, -(step.spread * values[0]));
            *values = [last, next];
            let weighted = next * next * weight;
            (square, moment) = (square + weighted, weighted.mul_add(point, moment));
        }
        [square, moment]
    }
}

/// The combinations of three axes' nodes, or of their degrees, that any lane needs. They are in order, with the last
/// axis varying fastest.
#[derive(Clone, Default)]
pub struct Combinations {
    /// Each one, with 1 in the lanes that need it.
    pub all: Vec<([usize; 3], Lanes)>,
    /// For each pair of the first two axes' nodes in turn, the positions of those that begin with it.
    pub rows: Vec<Range<usize>>,
    seconds: usize,
}

impl Combinations {
    pub fn choose(&mut self, axes: &[Axis; 3]) {
        let counts = axes.each_ref().map(|axis| axis.nodes.len());
        self.all.clear();
        self.rows.clear();
        self.seconds = counts[1];
        for pair in 0..counts[0] * counts[1] {
            let start = self.all.len();
            for third in 0..counts[2] {
                let degrees = [pair / counts[1], pair % counts[1], third];
                let is_needed = |lane: usize| {
                    let each = || axes.iter().zip(degrees);
                    each().all(|(axis, degree)| degree < axis.counts[lane])
                        && each().map(|(axis, degree)| axis.decay.0[lane] * degree as f64).sum::<f64>()
                            < MOST_DECAY
                };
                let needed = Lanes(std::array::from_fn(|lane| f64::from(is_needed(lane))));
                if needed.is_zero() {
                    break;
                }
                self.all.push((degrees, needed));
            }
            self.rows.push(start..self.all.len());
        }
    }

    #[inline(always)]
    pub fn position(&self, [first, second, third]: [usize; 3]) -> Option<usize> {
        let row = &self.rows[first * self.seconds + second];
        (third < row.len()).then_some(row.start + third)
    }
}

kernel! {
    /// Turns the values of several functions, at each combination of nodes in turn, into their coefficients.
    pub fn to_coefficients(axes: &[Axis; 3], combinations: &Combinations, table: &mut Vec<Lanes>, spare: &mut Vec<Lanes>) {
        let width = table.len() / combinations.all.len();
        spare.resize(table.len(), Lanes::ZERO);
        let mut sources = [(0, Lanes::ZERO); MOST_NODES];
        let last = axes.iter().rposition(|axis| axis.nodes.len() > 1);
        for (index, axis) in axes.iter().enumerate().filter(|pair| pair.1.nodes.len() > 1) {
            let count = axis.nodes.len();
            for (&(degrees, needed), sums) in combinations.all.iter().zip(spare.chunks_exact_mut(width)) {
                let (mut nodes, mut used) = (degrees, 0);
                for node in 0..if axis.is_nested { degrees[index] + 1 } else { count } {
                    nodes[index] = node;
                    let weight = axis.projection[degrees[index] * count + node];
                    if let Some(position) = combinations.position(nodes) {
                        sources[used] = (position * width, if last == Some(index) { weight * needed } else { weight });
                        used += 1;
                    }
                }
                for (function, sum) in sums.iter_mut().enumerate() {
                    let mut total = Lanes::ZERO;
                    for &(start, weight) in in_turn(&sources[..used]) {
                        total = table[start + function].mul_add(weight, total);
                    }
                    *sum = total;
                }
            }
            std::mem::swap(table, spare);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use rand::RngExt;

    use super::*;
    use crate::math::random::stream;

    const GOAL: Goal = Goal { tolerance: 1e-4, most: MOST_NODES };

    fn survival(x: Lanes) -> Lanes {
        (-x.exp()).exp()
    }

    /// At each point.
    fn interpolated(axis: &Axis, points: &[Lanes]) -> Vec<Lanes> {
        let mut flat = Axis::default();
        flat.leja((Lanes::ZERO, Lanes::ZERO), Lanes::ONE, GOAL);
        let (mut table, mut basis): (Vec<_>, _) =
            (axis.nodes.iter().map(|&node| survival(node)).collect(), [Lanes::ZERO; MOST_NODES]);
        let (axes, mut combinations) = ([flat.clone(), axis.clone(), flat], Combinations::default());
        combinations.choose(&axes);
        to_coefficients(&axes, &combinations, &mut table, &mut Vec::new());
        let at = |&point: &Lanes| {
            axis.basis(point, &mut basis);
            table.iter().zip(basis).fold(Lanes::ZERO, |sum, (&coefficient, value)| sum + coefficient * value)
        };
        points.iter().map(at).collect()
    }

    #[test]
    fn leja_is_right_at_each_point_and_gauss_on_average_with_fewer_nodes() {
        let mut random = stream(1, "points", &[]);
        let scales = Lanes([0.0, 0.01, 0.1, 0.3, 0.6, 1.0, 1.5, 2.0]);
        let points: Vec<_> = (0..500).map(|_| scales * random.random::<f64>().powi(3) * 2.0 - 1.0).collect();
        let (mut even, mut gauss) = (Axis::default(), Axis::default());
        even.leja(((-1.0).into(), scales * 2.0 - 1.0), (PI / 2.0).into(), GOAL);
        gauss.gauss((&points, &[0.002; 500]), ((PI / 2.0).into(), 0.0), GOAL, &mut Vec::new());
        let mut mean_error = Lanes::ZERO;
        for ((&point, even), gauss) in
            points.iter().zip(interpolated(&even, &points)).zip(interpolated(&gauss, &points))
        {
            assert!((even - survival(point)).0.iter().all(|error| error.abs() < 5e-4), "{point:?}");
            mean_error += (gauss - survival(point)) * 0.002;
        }
        assert!(mean_error.0.iter().all(|error| error.abs() < 1e-4), "{mean_error:?}");
        assert!(gauss.nodes.len() < even.nodes.len() && gauss.counts[0] == 1);
    }

    #[test]
    fn a_few_distinct_points_become_the_nodes() {
        let points = [-1.0, 0.5, 0.5, 2.0].map(Lanes::from);
        let mut axis = Axis::default();
        axis.gauss((&points, &[0.25; 4]), (Lanes::ONE, 1.0), GOAL, &mut Vec::new());
        assert_eq!(axis.nodes.len(), 3);
        for (found, point) in interpolated(&axis, &points).into_iter().zip(points) {
            assert!((found - survival(point)).0[0].abs() < 1e-10);
        }
    }
}
