//! The options on a monitor's attribute that affect synthesis.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub locking: Locking,
    pub on_panic: OnPanic,
    pub ablation: Option<Ablation>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Locking {
    #[default]
    Fine,
    /// No commutativity or disjointness proofs: the paper's Ablated.
    Races,
    /// One lock: the paper's Expresso.
    Single,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum OnPanic {
    #[default]
    Poison,
    Continue,
}

/// The paper's ablations, for the benchmark alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ablation {
    RegionFragments,
    StatementFragments,
    EqualWeights,
}
