//! The mutants that the checker of this build cannot catch, and why.

/// By the start of their names.
const ORDERINGS: [(&str, &str); 5] = [
    ("queue.advance.1/", "the list's lock orders it before sleepers; a stale look only wakes more"),
    ("halves.load.1/", "the later load confirms it, and loom never lets a load overtake another"),
    (
        "queue.standing_ticket.1/",
        "only the guard's loads could overtake it, which loom never lets them",
    ),
    ("line.", "it orders the atomics of one turn before the next's, as loom's shim does anyway"),
    ("word.exchange.2/", "the value that a failed exchange reads is not used"),
];

pub fn excuse(mutant: &str) -> Option<&'static str> {
    match mutant.split_once('/')? {
        ("ordering", _) if cfg!(cortado_shuttle) => Some("shuttle has no weak memory"),
        ("ordering", site) => {
            ORDERINGS.iter().find_map(|(start, why)| site.starts_with(start).then_some(*why))
        }
        ("step", name) if name.starts_with("fence") && cfg!(cortado_shuttle) => {
            Some("shuttle has no weak memory")
        }
        _ => None,
    }
}
