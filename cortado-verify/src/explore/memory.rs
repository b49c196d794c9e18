//! The fields of one monitor.

use cortado_core::ir::FieldId;
use cortado_core::plan::{Fact, Operand};

use super::world::World;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Memory {
    /// Each field's modelled value.
    pub values: Vec<i128>,
    /// Tags that stand for what is not modelled: one for each slot of a buffer or item of a queue, else one.
    pub contents: Vec<Vec<u64>>,
}

impl Memory {
    pub fn value(&self, field: FieldId) -> i128 {
        self.values[field.0]
    }

    pub fn operand(&self, world: &World<'_>, operand: Operand) -> i128 {
        match operand {
            Operand::Field(field) => self.value(field),
            Operand::Const(id) => world.constant(id),
            Operand::Literal(value) => value,
        }
    }

    pub fn satisfies(&self, world: &World<'_>, fact: Fact) -> bool {
        let operand = |operand| self.operand(world, operand);
        match fact {
            Fact::AtMost(a, b) => operand(a) <= operand(b),
            Fact::Index(index, bound) => {
                self.value(index) == 0 || self.value(index) < operand(bound)
            }
            Fact::Ring { tail, head, count, offset, modulus } => {
                let reach = self.value(head) + self.value(count) + i128::from(offset);
                (reach - self.value(tail)).checked_rem(operand(modulus)).is_none_or(|it| it == 0)
            }
        }
    }
}
