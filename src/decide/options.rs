//! The options that a decision is solved with.

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub seed: u64,
    /// The coarsest refinement at which `derived` values are computed: the run's own.
    pub refinement: usize,
    /// Whether to add the analyses of what the advice rests on.
    pub explains: bool,
    /// Whether the sets are altered copies of those just solved. A solver then keeps its alternatives and its engine
    /// as they were, and measures no errors.
    pub repeats: bool,
}
