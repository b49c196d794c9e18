//! The protocol, for people: names, the report and the picture.

mod causes;
mod dot;
mod labels;
mod text;

pub use dot::dot;
pub use labels::Labels;
pub use text::text;

use crate::ir::{NodeId, Op, Program};

/// The most statements that are shown for one region or fragment.
const MAX_STATEMENTS: usize = 40;

/// The source of the statements that `nodes` belong to, each once, in order.
fn statements(program: &Program, nodes: impl IntoIterator<Item = NodeId>) -> Vec<&str> {
    let does_something = |op: &Op| {
        !matches!(op, Op::Choice | Op::Claim(_) | Op::Havoc(_) | Op::Wait(_) | Op::Return)
    };
    let mut seen = Vec::new();
    for node in nodes.into_iter().filter(|&node| does_something(&program.node(node).op)) {
        let text = program.statement(node).text.as_str();
        if !seen.contains(&text) && !text.starts_with("fn ") {
            seen.push(text);
        }
        if seen.len() == MAX_STATEMENTS {
            seen.push("…");
            break;
        }
    }
    seen
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
