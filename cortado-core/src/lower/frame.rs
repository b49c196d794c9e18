//! The method being lowered: its locals, and where its jumps go.

use std::rc::Rc;

use syn::Ident;

use super::Lowering;
use super::names::Names;
use super::value::{Arrivals, Value};
use crate::ir::{NodeId, Type, VarId};
use crate::syntax::MethodId;

/// One activation of a method.
pub struct Frame {
    pub method: MethodId,
    pub names: Rc<Names>,
    pub locals: Vec<Local>,
    pub targets: Targets,
    pub is_unsafe: bool,
    /// How many of `locals` are parameters of an operation, and so are dropped after its last region.
    pub outlasting: usize,
}

/// Where jumps can go. A closure and a guard each have their own.
#[derive(Default)]
pub struct Targets {
    pub returns: Arrivals,
    pub loops: Vec<Loop>,
}

/// A loop, or a labelled block.
pub struct Loop {
    pub label: Option<syn::Ident>,
    /// Where `continue` goes; a block has no such place.
    pub head: Option<NodeId>,
    pub breaks: Arrivals,
}

#[derive(Clone)]
pub struct Local {
    pub ident: Ident,
    pub state: LocalState,
}

#[derive(Clone)]
pub enum LocalState {
    Fixed(Value),
    Var {
        var: VarId,
        mutable: bool,
    },
    /// A mutable `Option` of an integer, such as the index at which a search stopped.
    Option {
        some: VarId,
        payload: VarId,
    },
    /// A scalar that may have any value each time it is read.
    Volatile(Type),
}

impl Lowering<'_> {
    pub fn frame(&self) -> &Frame {
        self.frames.last().expect("code is lowered within a method")
    }

    pub fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code is lowered within a method")
    }

    /// Whether a local that is in scope may run unseen code when it is dropped.
    pub fn has_pending_drop(&self) -> bool {
        let mut locals =
            self.frames.iter().flat_map(|frame| frame.locals.iter().skip(frame.outlasting));
        locals.any(|local| matches!(&local.state, LocalState::Fixed(value) if value.is_owned()))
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
