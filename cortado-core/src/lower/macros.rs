//! Macro calls.

use super::Lowering;
use super::value::{Counted, Value};
use crate::ir::{Op, Type};
use crate::standard::macros::{Argument, Known, Macro};
use crate::tokens;

impl Lowering<'_> {
    pub fn macro_call(&mut self, call: &syn::Macro) -> Value {
        match Macro::of(call) {
            Macro::Wait(Ok(wait)) => self.wait(&wait),
            Macro::Unlocked(Ok(unlocked)) => self.unlocked(&unlocked),
            Macro::Wait(Err(_)) | Macro::Unlocked(Err(_)) => Value::Unknown,
            Macro::Known(known, arguments) => self.known_macro(known, &arguments, call),
            Macro::Unknown(_) => self.unknown_macro(call),
        }
    }

    fn known_macro(&mut self, known: Known, arguments: &[Argument], call: &syn::Macro) -> Value {
        let evaluate = |this: &mut Self, arguments: &[Argument]| {
            arguments.iter().map(|argument| this.borrowed(&argument.value)).collect::<Vec<_>>()
        };
        let (failure, message) = match (known, arguments) {
            (Known::Assert, [test, message @ ..]) => (self.condition(&test.value), message),
            (Known::AssertEqual(equal), [left, right, message @ ..]) => {
                let (left, right) = (self.borrowed(&left.value), self.borrowed(&right.value));
                let op = if equal { syn::parse_quote!(==) } else { syn::parse_quote!(!=) };
                let holds = self.operate(op, left, right);
                let holds = self.settle(holds);
                let holds = self.typed(&holds, Type::Bool);
                (self.graph.fork(holds), message)
            }
            (Known::Panic, message) => (self.graph.at.take(), message),
            (Known::Vec, _) => {
                let repeats = arguments
                    .first()
                    .and_then(|it| it.after.as_ref())
                    .is_some_and(|it| tokens::is_punct(it, ';'));
                let mut values: Vec<Value> =
                    arguments.iter().map(|it| self.value(&it.value)).collect();
                self.graph.push(Op::MayPanic);
                let count = values
                    .pop()
                    .filter(|_| repeats)
                    .unwrap_or(Value::Literal(arguments.len() as i128));
                return Value::Counted(self.coerce(&count, Type::USIZE), Counted::Vec);
            }
            (Known::Format | Known::Output, _) => {
                // Its name may be a macro of the user's, though that cannot write to these arguments.
                self.deferred(|this| _ = evaluate(this, arguments));
                return self.unknown_macro(call);
            }
            _ => {
                // The message, if any, is evaluated only on the way to a panic.
                let mut skipped = Vec::new();
                for argument in arguments {
                    skipped.push(self.graph.fork(None));
                    self.borrowed(&argument.value);
                }
                self.graph.meet(skipped.into_iter().chain([self.graph.at]));
                self.graph.push(Op::MayPanic);
                return Value::Standard;
            }
        };
        let success = std::mem::replace(&mut self.graph.at, failure);
        evaluate(self, message);
        self.graph.end(Op::Panic { explicit: true });
        self.graph.at = success;
        Value::Standard
    }

    fn unknown_macro(&mut self, call: &syn::Macro) -> Value {
        let usage =
            self.monitor.with_callees(self.monitor.scan_expansion(self.frame().method, call));
        // It is handed whatever its callees are, and must not get an atomic's handle.
        self.not_atomic.extend(usage.effects.keys());
        self.summary(&usage);
        self.any_jump();
        Value::Owned
    }
}
