//! Names for locks and wait queues, after what they guard.

use crate::ir::{FieldId, Program, Region, RegionId};
use crate::plan::{Plan, RegionPlan, Side};

/// Each is a distinct identifier.
#[derive(Clone, Debug)]
pub struct Labels {
    pub locks: Vec<String>,
    pub queues: Vec<String>,
    pub lines: Vec<String>,
}

impl Labels {
    pub fn new(program: &Program, regions: &[Region], plan: &Plan) -> Self {
        let locks = (0..plan.locks).map(|lock| {
            let guards =
                |field: &FieldId| plan.guarding(program, regions, *field).first() == Some(&lock);
            let fields: Vec<&str> =
                program.field_ids().filter(guards).map(|it| &*program.field(it).name).collect();
            let holder = (0..program.operations.len()).find(|&index| {
                Region::of_operation(program, index)
                    .iter()
                    .any(|&id: &RegionId| plan.region(id).locks.contains(&lock))
            });
            let end =
                program.field_ids().filter(|&it| program.field(it).flow.is_some()).find_map(|it| {
                    let sides = [(Side::Raising, "push"), (Side::Lowering, "pop")];
                    let (_, verb) = sides
                        .into_iter()
                        .find(|(side, _)| plan.side_lock(it, *side) == Some(lock))?;
                    Some(format!("{}_{verb}_lock", program.field(it).name))
                });
            match fields.len() {
                _ if let Some(name) = end => name,
                1 | 2 => format!("{}_lock", fields.join("_")),
                _ if plan.locks == 1 => "state_lock".to_owned(),
                0 => format!(
                    "{}_lock",
                    holder.map_or("unused", |index| &program.operations[index].name)
                ),
                _ => format!("{}_etc_lock", fields[0]),
            }
        });
        let queues = plan
            .queues
            .iter()
            .map(|queue| format!("until_{}", spelled_out(&program.waits[queue.waits[0].0].guard)));
        let lines = program.lines.iter().map(|name| match name.starts_with(char::is_numeric) {
            true => "line".to_owned(),
            false => format!("{name}_line"),
        });
        let mut names = distinct(locks.chain(queues).chain(lines));
        let lines = names.split_off(plan.locks + plan.queues.len());
        let queues = names.split_off(plan.locks);
        Self { locks: names, queues, lines }
    }

    /// The same, saying which of them the region shares.
    pub fn holds(&self, region: &RegionPlan, locks: impl IntoIterator<Item = usize>) -> String {
        let locks = Vec::from_iter(locks);
        let is_shared = |lock: &usize| region.shared.contains(lock);
        match Vec::from_iter(locks.iter().copied().filter(is_shared)) {
            shared if shared.is_empty() => self.lock_list(&locks),
            shared if shared == locks => format!("{} with other readers", self.lock_list(&locks)),
            shared => format!(
                "{} ({} with other readers)",
                self.lock_list(&locks),
                self.lock_list(&shared)
            ),
        }
    }

    pub fn lock_list(&self, locks: &[usize]) -> String {
        match locks {
            [] => "no lock".to_owned(),
            _ => locks.iter().map(|&lock| &*self.locks[lock]).collect::<Vec<_>>().join(" + "),
        }
    }
}

fn spelled_out(guard: &str) -> String {
    const WORDS: [(&str, &str); 10] = [
        ("self.", ""),
        ("<=", " at_most "),
        (">=", " at_least "),
        ("==", " is "),
        ("!=", " is_not "),
        ("<", " below "),
        (">", " above "),
        ("&&", " and "),
        ("||", " or "),
        ("!", " not "),
    ];
    WORDS.iter().fold(guard.to_owned(), |text, (symbol, word)| text.replace(symbol, word))
}

fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    const MAX_WORDS: usize = 9;
    let mut taken: Vec<String> = Vec::new();
    for name in names {
        let words =
            name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut name = words.take(MAX_WORDS).collect::<Vec<_>>().join("_").to_lowercase();
        if !name.starts_with(char::is_alphabetic) {
            name.insert_str(0, "the_");
        }
        while taken.contains(&name) {
            name = format!("{name}_{}", taken.len());
        }
        taken.push(name);
    }
    taken
}
