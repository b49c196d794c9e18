//! What the macro cannot know, fixed for one scenario, and arithmetic under it.

use cortado_core::ir::{BinaryOp, ConstId, IntType, Overflow, Program, Type, Width};
use cortado_core::options::OnPanic;

use crate::random::{Random, mix};

#[derive(Clone, Copy, Debug)]
pub struct Build {
    pub overflow_checks: bool,
    pub pointer_bits: u32,
    /// Whether code that is not modelled sometimes panics.
    pub unseen_code_panics: bool,
    /// Decides the values of named constants.
    pub seed: u64,
}

#[derive(Clone, Copy)]
pub struct World<'p> {
    pub program: &'p Program,
    pub build: Build,
}

impl World<'_> {
    pub fn poisons(&self) -> bool {
        self.program.options.on_panic == OnPanic::Poison
    }

    pub fn range(&self, ty: IntType) -> (i128, i128) {
        let bits = match ty.width {
            Width::Bits(bits) => bits,
            Width::Pointer => self.build.pointer_bits,
        };
        if ty.signed { (-(1 << (bits - 1)), (1 << (bits - 1)) - 1) } else { (0, (1 << bits) - 1) }
    }

    pub fn wrap(&self, value: i128, ty: IntType) -> i128 {
        let (min, max) = self.range(ty);
        (value.wrapping_sub(min) & (max - min)) + min
    }

    pub fn any_value(&self, ty: Type, seed: u64) -> i128 {
        let mut random = Random::new(seed);
        match ty {
            Type::Bool => random.one_in(2).into(),
            Type::Int(ty) => {
                let (min, max) = self.range(ty);
                random.integer(min, max)
            }
        }
    }

    pub fn constant(&self, id: ConstId) -> i128 {
        let ty = Type::Int(self.program.constants[id.0].ty);
        self.any_value(ty, mix(self.build.seed, id.0 as u64))
    }

    /// `None` if it panics.
    pub fn binary(&self, op: BinaryOp, ty: IntType, a: i128, b: i128) -> Option<i128> {
        let (min, max) = self.range(ty);
        let (saturated, wrapped, overflow) = match op {
            BinaryOp::Add(overflow) => (a + b, a + b, overflow),
            BinaryOp::Sub(overflow) => (a - b, a - b, overflow),
            BinaryOp::Mul(overflow) => (a.saturating_mul(b), a.wrapping_mul(b), overflow),
            BinaryOp::Div | BinaryOp::Rem if b == 0 || (a == min && b == -1) => return None,
            BinaryOp::Div => return Some(a / b),
            BinaryOp::Rem => return Some(a % b),
            BinaryOp::BitAnd => return Some(a & b),
            BinaryOp::BitOr => return Some(a | b),
            BinaryOp::BitXor => return Some(a ^ b),
            BinaryOp::Min => return Some(a.min(b)),
            BinaryOp::Max => return Some(a.max(b)),
        };
        match overflow {
            Overflow::Saturating => Some(saturated.clamp(min, max)),
            Overflow::Plain if self.build.overflow_checks => {
                (min..=max).contains(&saturated).then_some(saturated)
            }
            Overflow::Plain | Overflow::Wrapping => Some(self.wrap(wrapped, ty)),
        }
    }

    pub fn with_overflow_checks(self, overflow_checks: bool) -> Self {
        Self { build: Build { overflow_checks, ..self.build }, ..self }
    }
}
