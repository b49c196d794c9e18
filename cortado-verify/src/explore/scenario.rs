//! A reachable state, and the calls that threads make from it.

use cortado_core::ir::Program;
use cortado_core::plan::Fact;

use super::Fault;
use super::frame::{Frame, Stop};
use super::memory::Memory;
use super::world::{Build, World};
use crate::random::Random;

/// The calls that each thread makes.
const SHAPES: [&[usize]; 8] =
    [&[1, 1], &[1, 1], &[2, 1], &[2, 1], &[2, 2], &[1, 1, 1], &[1, 1, 1], &[2, 1, 1]];
pub const MAX_THREADS: usize = 3;
const MAX_PREFIX: usize = 8;
const ATTEMPTS: usize = 20;

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub operation: usize,
    /// Decides the arguments.
    pub seed: u64,
    pub fate: Fate,
}

/// What may become of a call's future while it is suspended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fate {
    Polled,
    Dropped,
    Forgotten,
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub build: Build,
    pub start: Memory,
    /// How stale the bounds of split counters are: the raising side's, and the lowering side's.
    pub slack: [i128; 2],
    pub threads: Vec<Vec<Call>>,
}

impl Call {
    pub fn frame(self, program: &Program) -> Frame {
        Frame::new(program.operations[self.operation].entry, self.seed)
    }
}

impl Scenario {
    /// Runs a constructor and some calls, and checks `facts` in each state on the way. `None` if no
    /// state could be built.
    pub fn draw(program: &Program, facts: &[Fact], seed: u64) -> Result<Option<Self>, Fault> {
        if program.constructors.is_empty() || program.operations.is_empty() {
            return Ok(None);
        }
        let mut random = Random::new(seed);
        let Some((world, mut start)) = (0..ATTEMPTS).find_map(|_| construct(program, &mut random))
        else {
            return Ok(None);
        };
        check_facts(&world, &start, facts)?;
        let has_tasks = program.waits.iter().any(|it| it.is_async);
        let call = |random: &mut Random| Call {
            operation: random.below(program.operations.len()),
            seed: random.word(),
            fate: if has_tasks {
                random.pick(&[Fate::Polled, Fate::Dropped, Fate::Dropped, Fate::Forgotten])
            } else {
                Fate::Polled
            },
        };
        for _ in 0..random.below(MAX_PREFIX + 1) {
            advance(&world, &mut start, call(&mut random), facts)?;
        }
        let shape = random.pick(&SHAPES).iter();
        let mut threads: Vec<Vec<Call>> =
            shape.map(|&calls| (0..calls).map(|_| call(&mut random)).collect()).collect();
        // Signalling goes wrong when several threads sleep, which chance alone seldom brings about.
        if random.one_in(2) {
            for calls in &mut threads[1..] {
                let mut candidates = (0..ATTEMPTS).map(|_| call(&mut random));
                calls[0] = candidates.find(|&it| blocks(&world, &start, it)).unwrap_or(calls[0]);
            }
        }
        let slack = [(); 2].map(|()| random.pick(&[0, 0, 1, 3]));
        Ok(Some(Self { build: world.build, start, slack, threads }))
    }

    pub fn describe(&self, program: &Program) -> String {
        let fields = program.fields.iter().zip(&self.start.values);
        let fields: Vec<_> = fields.map(|(field, it)| format!("{} = {it}", field.name)).collect();
        let name = |call: &Call| (&program.operations[call.operation].name, call.fate);
        let calls: Vec<Vec<_>> =
            self.threads.iter().map(|it| it.iter().map(name).collect()).collect();
        format!("{:?}\nfrom {}\nthreads {calls:?}", self.build, fields.join(", "))
    }
}

fn construct<'p>(program: &'p Program, random: &mut Random) -> Option<(World<'p>, Memory)> {
    let build = Build {
        overflow_checks: random.one_in(2),
        pointer_bits: random.pick(&[32, 64, 64]),
        unseen_code_panics: random.one_in(5),
        seed: random.word(),
    };
    let (world, mut memory) = (World { program, build }, Memory::default());
    let stop =
        Frame::new(random.pick(&program.constructors), random.word()).run(&world, &mut memory);
    (stop == Stop::Return && !memory.values.is_empty()).then_some((world, memory))
}

/// Runs the call's regions until one blocks, or would poison the monitor.
fn advance(
    world: &World<'_>,
    memory: &mut Memory,
    call: Call,
    facts: &[Fact],
) -> Result<(), Fault> {
    let mut frame = call.frame(world.program);
    loop {
        let mut next = memory.clone();
        let stop = frame.run(world, &mut next);
        if stop == Stop::Cut || (stop == Stop::Panic && world.poisons()) {
            return Ok(());
        }
        *memory = next;
        check_facts(world, memory, facts)?;
        if !matches!(stop, Stop::Wait(_)) {
            return Ok(());
        }
    }
}

fn blocks(world: &World<'_>, memory: &Memory, call: Call) -> bool {
    let (mut frame, mut memory) = (call.frame(world.program), memory.clone());
    let mut stops = std::iter::repeat_with(|| frame.run(world, &mut memory));
    stops.find(|stop| !matches!(stop, Stop::Wait(_))) == Some(Stop::Blocked)
}

fn check_facts(world: &World<'_>, memory: &Memory, facts: &[Fact]) -> Result<(), Fault> {
    match facts.iter().find(|&&fact| !memory.satisfies(world, fact)) {
        Some(&fact) => Err(Fault::FalseInvariant(fact)),
        None => Ok(()),
    }
}
