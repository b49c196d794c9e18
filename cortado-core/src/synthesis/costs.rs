//! What a protocol is taken to cost. `docs/architecture.md` has the measurements behind the figures.

use crate::analysis::fragments::Fragments;
use crate::ir::{Access, Expr, FieldKind, Op, RegionId, Section, WaitKind};
use crate::logic::Prover;

/// How often a region is taken to run.
pub const NEVER: u64 = 0;
pub const RARELY: u64 = 1;
pub const OFTEN: u64 = 4;

/// A certain event, among the fractions that chances and shares of time are.
pub const WHOLE: u64 = 16;

/// Each costs one atomic read-modify-write, every time that its region runs.
pub const LOCK: u64 = 2;
pub const ATOMIC_WRITE: u64 = 2;
/// For two regions that take one lock or write one word: its cache line has to travel.
pub const MEETING: u64 = 4;
/// The two ends of a ring or a queue are where nearly all of a monitor's calls are made.
pub const ENDS_FACTOR: u64 = 16;
/// A getter is expected to take no lock, so that watching a monitor does not slow it.
pub const GETTER_LOCK: u64 = 64;
/// A short and busy region that takes two locks is slower, whatever else is gained.
pub const SECOND_LOCK: u64 = 512;
/// How many times as long as another a long section is taken to be.
const LONG: u64 = 4;

/// A region is taken to be rare if it goes over a whole buffer or queue, loops, runs on
/// cancellation, or only sets fields to constants, as `clear` and `close` do.
pub fn weight(prover: &Prover<'_>, fragments: &[Fragments], id: RegionId) -> u64 {
    let (program, region) = (prover.program, prover.region(id));
    let sweeps = region.footprints.iter().any(|(&field, it)| {
        it.touches && (program.field(field).is_buffer() || program.field(field).flow.is_some())
    });
    let resets = region.ops(program).any(|(_, op)| op.written_field().is_some())
        && region.ops(program).all(|(_, op)| match op {
            Op::Store(_, value) => matches!(value, Expr::Bool(_) | Expr::Int(..)),
            Op::Slot { .. } | Op::Touch(..) => false,
            _ => program.loads(op).is_empty(),
        });
    let cancels = region.wait_kind(program) == Some(WaitKind::Cancels);
    if region.is_unlikely(program) {
        NEVER
    } else if sweeps || resets || cancels || fragments[id.0].has_loop() {
        RARELY
    } else {
        OFTEN
    }
}

/// Whether the section loops, runs unseen code, or goes through a collection.
pub fn is_long(prover: &Prover<'_>, fragments: &Fragments, section: &Section) -> bool {
    let program = prover.program;
    section.nodes.iter().any(|&node| fragments.of(node).is_loop)
        || section.any(program, |op| match *op {
            Op::Touch(field, access) => {
                access > Access::Read
                    && !matches!(program.field(field).kind, FieldKind::Scalar { .. })
            }
            _ => *op == Op::Foreign,
        })
}

/// What is taken of one section, in parts of [`WHOLE`].
#[derive(Clone, Copy)]
pub struct Profile {
    /// The chance that a call comes here.
    pub chance: u64,
    /// That, times how long it stays.
    pub presence: u64,
    pub is_long: bool,
}

impl Profile {
    /// For a region that holds its locks throughout.
    pub const UNCUT: Self = Self { chance: WHOLE, presence: WHOLE, is_long: false };

    /// Branches are taken to be equally likely. The short sections together count as one uncut
    /// region does.
    pub fn of_sections(prover: &Prover<'_>, fragments: &Fragments, id: RegionId) -> Vec<Self> {
        let sections = &prover.region(id).sections;
        let mut chances = vec![0; sections.len()];
        chances[0] = WHOLE;
        for (index, section) in sections.iter().enumerate() {
            let share = chances[index] / section.next.len().max(1) as u64;
            section.next.iter().for_each(|&next| chances[next] += share);
        }
        let are_long = Vec::from_iter(sections.iter().map(|it| is_long(prover, fragments, it)));
        let is_short = |&index: &usize| !are_long[index] && !sections[index].borrows.is_empty();
        let short = (0..sections.len()).filter(is_short).map(|index| chances[index]).sum::<u64>();
        let profile = |index: usize| {
            let (chance, is_long) = (chances[index].clamp(1, WHOLE), are_long[index]);
            let presence = match is_short(&index) {
                true => (chance * WHOLE / short.max(WHOLE)).max(1),
                false => chance * LONG * u64::from(is_long),
            };
            // Each distinct weight costs the solver a round.
            let rounded = |value: u64| value.checked_ilog2().map_or(0, |log| 1 << log);
            Self { chance: rounded(chance), presence: rounded(presence), is_long }
        };
        (0..sections.len()).map(profile).collect()
    }
}
