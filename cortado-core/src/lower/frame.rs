//! The method being lowered: its locals, and where its jumps go.

use std::rc::Rc;

use super::Lowering;
use super::loops::Loop;
use super::names::Names;
use super::paths::Local;
use super::value::{Arrivals, Value};
use crate::syntax::MethodId;

/// One activation of a method.
pub struct Frame {
    pub method: MethodId,
    pub names: Rc<Names>,
    pub locals: Vec<Local>,
    pub targets: Targets,
    pub is_unsafe: bool,
}

/// Where jumps can go. A closure and a guard each have their own.
#[derive(Default)]
pub struct Targets {
    pub returns: Arrivals,
    pub loops: Vec<Loop>,
}

impl Lowering<'_> {
    pub fn frame(&self) -> &Frame {
        self.frames.last().expect("code is lowered within a method")
    }

    pub fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code is lowered within a method")
    }

    pub fn describe(&mut self, text: String) {
        self.graph.describe(&self.monitor.method(self.frame().method).name(), text);
    }

    pub fn scoped<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.frame().locals.len();
        let result = run(self);
        self.frame_mut().locals.truncate(outer);
        result
    }

    /// Lowers code that `return` leaves, and that no other jump can.
    pub fn function_like(&mut self, run: impl FnOnce(&mut Self) -> Value) -> Arrivals {
        let outer = std::mem::take(&mut self.frame_mut().targets);
        let value = self.scoped(run);
        self.leave(value);
        std::mem::replace(&mut self.frame_mut().targets, outer).returns
    }

    pub fn leave(&mut self, value: Value) {
        let arrival = self.depart(value);
        self.frame_mut().targets.returns.extend(arrival);
    }
}
