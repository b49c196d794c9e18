//! One call, interpreted a node at a time.
//!
//! A call keeps a digest of all that it has observed: the values that it assigned, the branches that
//! it took and the tags that it read. The digest is its result, and it also decides whatever the IR
//! leaves open. So two runs that observe the same do the same, as real code would.

use std::hash::{Hash, Hasher};

use cortado_core::ir::{
    Access, Comparison, Expr, Field, FieldId, FieldKind, NodeId, Op, Type, VarId, WaitId,
};

use super::memory::Memory;
use super::world::World;
use crate::random::mix;

/// The nodes that one call may execute.
const FUEL: u32 = 600;
const MAX_SLOTS: i128 = 4;
const MAX_ITEMS: usize = 32;
/// One in this many runs of unseen code panics, in a build where it does.
const PANIC_ODDS: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stop {
    Wait(WaitId),
    Blocked,
    Return,
    Panic,
    /// The call ran too long or built too large a buffer. Nothing is known of what follows.
    Cut,
}

/// Where a waiter stands with its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Time {
    Left,
    Up,
    /// In a fair line, before its turn.
    UpOutOfTurn,
}

#[derive(Clone)]
pub struct Frame {
    pub at: NodeId,
    pub digest: u64,
    /// Whether the current region has written.
    pub wrote: bool,
    /// Values that stand in for fields.
    pub private: Vec<(FieldId, i128)>,
    /// Values that the next node's loads return, in order.
    pub fetched: Vec<(FieldId, i128)>,
    /// Decides the parameters.
    seed: u64,
    vars: Vec<(VarId, i128)>,
    /// In a guard, the digest from before it. Only a guard's answer is observable.
    outer: Option<u64>,
    /// For a wait with a limit, the variable that says whether time has run out.
    expired: Option<VarId>,
    out_of_turn: Option<VarId>,
    on_cancel: Option<NodeId>,
    /// The fields that unseen code could change through a shared borrow.
    lent: Vec<FieldId>,
    fuel: u32,
}

/// The variables follow from the digests.
impl Hash for Frame {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.at, self.digest, self.outer, self.wrote, &self.private, &self.fetched).hash(state);
    }
}

impl Frame {
    pub fn new(entry: NodeId, seed: u64) -> Self {
        Self {
            at: entry,
            digest: seed,
            wrote: false,
            private: Vec::new(),
            fetched: Vec::new(),
            seed,
            vars: Vec::new(),
            outer: None,
            expired: None,
            out_of_turn: None,
            on_cancel: None,
            lent: Vec::new(),
            fuel: FUEL,
        }
    }

    pub fn var(&self, world: &World<'_>, var: VarId) -> i128 {
        let parameter =
            || world.any_value(world.program.vars[var.0].ty, mix(self.seed, var.0 as u64));
        self.vars.iter().find(|it| it.0 == var).map_or_else(parameter, |it| it.1)
    }

    pub fn set(&mut self, var: VarId, value: i128) {
        match self.vars.iter_mut().find(|it| it.0 == var) {
            Some(binding) => binding.1 = value,
            None => self.vars.push((var, value)),
        }
    }

    pub fn is_timed(&self) -> bool {
        self.expired.is_some()
    }

    pub fn set_time(&mut self, time: Time) {
        self.expired.into_iter().for_each(|var| self.set(var, (time != Time::Left).into()));
        self.out_of_turn
            .into_iter()
            .for_each(|var| self.set(var, (time == Time::UpOutOfTurn).into()));
    }

    /// The value of the guard at which it stands, or `None` if that panics.
    pub fn guard(mut self, world: &World<'_>, memory: &mut Memory) -> Option<bool> {
        loop {
            if let Op::Guard(holds) = world.program.node(self.at).op {
                return Some(holds);
            }
            if self.step(world, memory).is_some() {
                return None;
            }
        }
    }

    pub fn is_private(&self, field: FieldId) -> bool {
        self.private.iter().any(|it| it.0 == field)
    }

    /// `None` if it panics.
    pub fn evaluate(&mut self, world: &World<'_>, memory: &Memory, expr: &Expr) -> Option<i128> {
        let mut operand = |expr| self.evaluate(world, memory, expr);
        Some(match expr {
            Expr::Bool(value) => (*value).into(),
            Expr::Int(value, ty) => world.wrap(*value, *ty),
            Expr::Max(ty) => world.range(*ty).1,
            Expr::Var(var) => self.var(world, *var),
            Expr::Const(id) => world.constant(*id),
            Expr::Field(field) => self.load(memory, *field),
            Expr::Not(inner) => (operand(inner)? == 0).into(),
            Expr::Cast { to, value, .. } => world.wrap(operand(value)?, *to),
            Expr::Binary(op, ty, a, b) => world.binary(*op, *ty, operand(a)?, operand(b)?)?,
            Expr::Compare(Comparison::Less, a, b) => (operand(a)? < operand(b)?).into(),
            Expr::Compare(Comparison::AtMost, a, b) => (operand(a)? <= operand(b)?).into(),
            Expr::Compare(Comparison::Equal, a, b) => (operand(a)? == operand(b)?).into(),
        })
    }

    fn load(&mut self, memory: &Memory, field: FieldId) -> i128 {
        match self.fetched.iter().position(|it| it.0 == field) {
            Some(position) => self.fetched.remove(position).1,
            None => {
                self.private.iter().find(|it| it.0 == field).map_or(memory.value(field), |it| it.1)
            }
        }
    }

    pub fn store(&mut self, memory: &mut Memory, field: FieldId, value: i128) {
        self.wrote = true;
        match self.private.iter_mut().find(|it| it.0 == field) {
            Some(private) => private.1 = value,
            None => memory.values[field.0] = value,
        }
    }

    fn observe(&mut self, word: u64) -> u64 {
        self.digest = mix(self.digest, word);
        self.digest
    }

    /// Runs a whole region with nothing in between.
    pub fn run(&mut self, world: &World<'_>, memory: &mut Memory) -> Stop {
        self.wrote = false;
        loop {
            if let Some(stop) = self.step(world, memory) {
                return stop;
            }
        }
    }

    pub fn step(&mut self, world: &World<'_>, memory: &mut Memory) -> Option<Stop> {
        let Some(fuel) = self.fuel.checked_sub(1) else { return Some(Stop::Cut) };
        self.fuel = fuel;
        let node = world.program.node(self.at);
        let way = self.execute(world, memory, &node.op, node.next.len());
        self.fetched.clear();
        match way.and_then(|way| node.next.get(way).ok_or(Stop::Cut)) {
            Ok(&next) => self.at = next,
            Err(stop) => return Some(stop),
        }
        if let Op::Wait(wait) = node.op { Some(Stop::Wait(wait)) } else { None }
    }

    /// Returns which of the `ways` to go on.
    fn execute(
        &mut self,
        world: &World<'_>,
        memory: &mut Memory,
        op: &Op,
        ways: usize,
    ) -> Result<usize, Stop> {
        let program = world.program;
        let mut value = |expr| self.evaluate(world, memory, expr).ok_or(Stop::Panic);
        match op {
            Op::Choice if ways > 1 => return Ok((self.observe(0) % ways as u64) as usize),
            Op::Choice | Op::Claim(_) => {}
            Op::Branch(condition) => {
                let way = usize::from(value(condition)? == 0);
                self.observe(way as u64);
                return Ok(way);
            }
            Op::Assign(var, expr) => {
                let value = value(expr)?;
                self.observe(value as u64);
                self.set(*var, value);
            }
            Op::Havoc(var) => {
                let value = world.any_value(program.vars[var.0].ty, self.observe(0));
                self.set(*var, value);
            }
            Op::Store(field, expr) => {
                let value = value(expr)?;
                self.store(memory, *field, value);
                if program.field(*field).flow.is_some() {
                    self.resize(memory, *field, value)?;
                } else if !matches!(program.field(*field).kind, FieldKind::Scalar { .. }) {
                    self.rewrite(memory, *field);
                }
            }
            Op::Touch(field, access) => self.touch(world, memory, *field, *access)?,
            Op::Slot { field, index, write } => {
                let index = usize::try_from(value(index)?).or(Err(Stop::Panic))?;
                let tag = memory.contents[field.0].get_mut(index).ok_or(Stop::Panic)?;
                let fresh = self.observe(*tag);
                if *write {
                    (*tag, self.wrote) = (fresh, true);
                }
            }
            Op::Foreign | Op::Implicit | Op::MayPanic => {
                if op.is_unseen() && self.outer.is_none() {
                    self.lent.clone().into_iter().for_each(|field| self.rewrite(memory, field));
                }
                if world.build.unseen_code_panics && self.observe(0).is_multiple_of(PANIC_ODDS) {
                    return Err(Stop::Panic);
                }
            }
            Op::Build(values) => *memory = self.build(world, memory, values)?,
            Op::Wait(wait) => self.begin_guard(world, *wait),
            Op::Guard(holds) => {
                self.digest = mix(self.outer.take().unwrap_or(self.digest), (*holds).into());
            }
            Op::Blocked => return Err(Stop::Blocked),
            Op::Return => return Err(Stop::Return),
            Op::Panic { .. } => return Err(Stop::Panic),
        }
        Ok(0)
    }

    /// A guard is a function of the state, and of the call only if it names locals.
    fn begin_guard(&mut self, world: &World<'_>, wait: WaitId) {
        let wait = &world.program.waits[wait.0];
        let instance = wait.instances.iter().find(|it| it.node == self.at);
        (self.expired, self.out_of_turn) =
            instance.map_or((None, None), |it| (it.expired, it.out_of_turn));
        self.on_cancel = instance.and_then(|it| it.on_cancel);
        self.set_time(Time::Left);
        self.lent.clear();
        self.outer = Some(self.digest);
        let start = if wait.depends_on_locals { self.digest } else { world.build.seed };
        self.digest = wait.guard.bytes().map(u64::from).fold(start, mix);
    }

    fn touch(
        &mut self,
        world: &World<'_>,
        memory: &mut Memory,
        field: FieldId,
        access: Access,
    ) -> Result<(), Stop> {
        let (about, value) = (world.program.field(field), self.load(memory, field));
        self.observe(memory.contents[field.0].iter().copied().fold(value as u64, mix));
        match access {
            Access::Lend if !about.plain_data && self.outer.is_none() => self.lent.push(field),
            Access::Read | Access::Lend => {}
            Access::Write => {
                self.rewrite(memory, field);
                if let Some(ty) = about.ty().filter(|_| !about.is_buffer()) {
                    let value = any_value(world, about, ty, self.observe(0));
                    self.store(memory, field, value);
                    if about.flow.is_some() {
                        self.resize(memory, field, value)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Pops or pushes tags until the queue has `length`.
    fn resize(&mut self, memory: &mut Memory, queue: FieldId, length: i128) -> Result<(), Stop> {
        let tags = &mut memory.contents[queue.0];
        let length = usize::try_from(length).ok().filter(|&it| it <= MAX_ITEMS).ok_or(Stop::Cut)?;
        tags.drain(..tags.len().saturating_sub(length)).for_each(|tag| _ = self.observe(tag));
        tags.resize_with(length, || self.observe(0));
        Ok(())
    }

    /// Leaves the wait at which it stands. Returns the start of its `on_cancel`, if it has one.
    pub fn cancel(&mut self, world: &World<'_>) -> Option<WaitId> {
        self.at = self.on_cancel?;
        self.digest = self.outer.take().unwrap_or(self.digest);
        match self.step(world, &mut Memory::default()) {
            Some(Stop::Wait(wait)) => Some(wait),
            _ => None,
        }
    }

    /// Reads each tag of the field, and leaves a new one.
    fn rewrite(&mut self, memory: &mut Memory, field: FieldId) {
        self.wrote = true;
        memory.contents[field.0].iter_mut().for_each(|tag| *tag = self.observe(*tag));
    }

    fn build(
        &mut self,
        world: &World<'_>,
        old: &Memory,
        values: &[Option<Expr>],
    ) -> Result<Memory, Stop> {
        let mut memory = Memory::default();
        for (field, value) in world.program.fields.iter().zip(values) {
            let value = match value {
                Some(value) => self.evaluate(world, old, value).ok_or(Stop::Panic)?,
                None => any_value(world, field, field.ty().unwrap_or(Type::Bool), self.observe(0)),
            };
            let tags = if field.is_buffer() || field.flow.is_some() { value } else { 1 };
            if tags > MAX_SLOTS {
                return Err(Stop::Cut);
            }
            memory.values.push(value);
            memory.contents.push((0..tags).map(|_| self.observe(0)).collect());
        }
        Ok(memory)
    }
}

/// A queue has a tag for each item, so its length stays small.
fn any_value(world: &World<'_>, field: &Field, ty: Type, seed: u64) -> i128 {
    let value = world.any_value(ty, seed);
    if field.flow.is_some() { value % MAX_SLOTS } else { value }
}
