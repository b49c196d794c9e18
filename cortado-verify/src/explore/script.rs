//! The scripts of a plan: transactions, and the guards that signallers test.

use cortado_core::plan::Action;

use super::frame::Frame;
use super::memory::Memory;
use super::world::World;

#[derive(PartialEq, Eq)]
pub struct Panicked;

/// Returns the script's answer, if it gives one.
pub fn run(
    world: &World<'_>,
    frame: &mut Frame,
    memory: &mut Memory,
    script: &[Action],
) -> Result<Option<bool>, Panicked> {
    for action in script {
        let mut value = |expr| frame.evaluate(world, memory, expr).ok_or(Panicked);
        match action {
            Action::Let(var, expr) => {
                let value = value(expr)?;
                frame.set(*var, value);
            }
            Action::Store(field, expr) => {
                let value = value(expr)?;
                frame.store(memory, *field, value);
            }
            Action::If(condition, then, otherwise) => {
                let rest = if value(condition)? != 0 { then } else { otherwise };
                return run(world, frame, memory, rest);
            }
            Action::Answer(holds) => return Ok(Some(*holds)),
        }
    }
    Ok(None)
}
