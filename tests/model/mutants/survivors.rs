//! The mutants that the checker of this build cannot catch, and why.

/// By the start of their names.
const ORDERINGS: [(&str, &str); 5] = [
    (
        "queue.advance.1/",
        "the queue's lock orders it before sleepers; a stale look only wakes more",
    ),
    ("queue.advance.2/", "the value read is only a guess for the next exchange"),
    ("split.load.1/", "the later load confirms it, and loom never lets a load overtake another"),
    ("word.transact.3/", "the value that a failed exchange reads is not used"),
    ("word.transact.4/", "it cannot be older than what the failed exchange before it saw"),
];

pub fn excuse(mutant: &str) -> Option<&'static str> {
    match mutant.split_once('/')? {
        ("ordering", _) if cfg!(cortado_shuttle) => Some("shuttle has no weak memory"),
        ("ordering", site) => {
            ORDERINGS.iter().find_map(|(start, why)| site.starts_with(start).then_some(*why))
        }
        (_, "one-batch-only" | "two-batches-only") if cfg!(cortado_loom) => {
            Some("loom has too few threads to fill a batch")
        }
        _ => None,
    }
}
