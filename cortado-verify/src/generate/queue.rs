//! Queues on a `VecDeque`, in either direction and with any choice of further operations.

use crate::random::Random;

pub fn monitor(random: &mut Random) -> String {
    let mut methods = vec![random.pick(&PRODUCERS), random.pick(&CONSUMERS)];
    for _ in 0..random.below(4) {
        let extra = random.pick(&[&PRODUCERS[..], &CONSUMERS, &OTHERS, &OTHERS].concat());
        if !methods.iter().any(|it| it.split('(').next() == extra.split('(').next()) {
            methods.push(extra);
        }
    }
    let text = format!(
        "use std::collections::VecDeque;
        #[implicit_monitor]
        pub struct Channel {{ items: VecDeque<u64>, capacity: usize, sent: u64, closed: bool }}
        #[implicit_monitor]
        impl Channel {{
            pub fn new(capacity: usize) -> Self {{
                Self {{ items: {initial}, capacity, sent: 0, closed: false }}
            }}
            {methods}
        }}",
        initial = random.pick(&[
            "VecDeque::new()",
            "VecDeque::with_capacity(capacity)",
            "VecDeque::from([7])"
        ]),
        methods = methods.join("\n"),
    );
    let (new, old) = random.pick(&[("back", "front"), ("back", "front"), ("front", "back")]);
    let parts = [
        ("PUSH", "self.items.push_NEW(item);"),
        ("POP", "self.items.pop_OLD()"),
        (
            "HAS_ROOM",
            random.pick(&["self.items.len() < self.capacity", "self.items.len() != 2", "true"]),
        ),
        ("HAS_ITEM", random.pick(&["!self.items.is_empty()", "self.items.len() > 0"])),
        ("NEW", new),
        ("OLD", old),
    ];
    parts.into_iter().fold(text, |text, (name, part)| text.replace(name, part))
}

const PRODUCERS: [&str; 5] = [
    "pub fn put(&mut self, item: u64) { waituntil!(HAS_ROOM); PUSH }",
    "pub fn put(&mut self, item: u64) { waituntil!(HAS_ROOM); PUSH self.sent += 1; }",
    "pub fn push(&mut self, item: u64) { PUSH }",
    "pub fn offer(&mut self, item: u64) -> bool { if !(HAS_ROOM) { return false; } PUSH true }",
    "pub fn send(&mut self, item: u64) -> bool {
        waituntil!(HAS_ROOM || self.closed); if self.closed { return false; } PUSH true }",
];

const CONSUMERS: [&str; 4] = [
    "pub fn take(&mut self) -> u64 { waituntil!(HAS_ITEM); POP.unwrap() }",
    "pub fn poll(&mut self) -> Option<u64> { POP }",
    "pub fn receive(&mut self) -> Option<u64> { waituntil!(HAS_ITEM || self.closed); POP }",
    "pub fn take_soon(&mut self, limit: std::time::Duration) -> Option<u64> {
        if !waituntil!(HAS_ITEM, timeout = limit) { return None; } POP }",
];

const OTHERS: [&str; 12] = [
    "pub fn len(&self) -> usize { self.items.len() }",
    "pub fn sent(&self) -> u64 { self.sent }",
    "pub fn close(&mut self) { self.closed = true; }",
    "pub fn peek(&self) -> Option<u64> { self.items.OLD().copied() }",
    "pub fn sum(&self) -> u64 { self.items.iter().fold(0, |a, b| a ^ b) }",
    "pub fn clear(&mut self) { self.items.clear(); }",
    "pub fn put_back(&mut self, item: u64) { self.items.push_OLD(item); }",
    "pub fn put_twice(&mut self, item: u64) { PUSH PUSH }",
    "pub fn rotate(&mut self) { if let Some(item) = POP { PUSH } }",
    "pub fn forget(&mut self, item: u64) { self.items.retain(|it| *it != item); }",
    "pub fn drain(&mut self) -> Vec<u64> { self.items.drain(..).collect() }",
    "pub fn wait_for(&self, count: usize) { waituntil!(self.items.len() >= count); }",
];
