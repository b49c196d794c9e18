//! Correct rings, in many spellings and with any choice of further operations.

use crate::random::Random;

pub fn monitor(random: &mut Random) -> String {
    let (element, empty, full, take) = random.pick(&[
        ("u64", "0", "item", "SLOT"),
        ("u64", "0", "item", "std::mem::take(&mut SLOT)"),
        ("Option<u64>", "None", "Some(item)", "SLOT.take()"),
    ]);
    let (slots, initial, capacity) = random.pick(&[
        ("Vec<ELEMENT>", "vec![EMPTY; capacity]", "self.slots.len()"),
        ("Vec<ELEMENT>", "vec![EMPTY; capacity]", "self.capacity"),
        ("Box<[ELEMENT]>", "(0..capacity).map(|_| EMPTY).collect()", "self.slots.len()"),
        ("[ELEMENT; SIZE]", "[EMPTY; SIZE]", "SIZE"),
    ]);
    let advance = random.pick(&[
        "INDEX = (INDEX + 1) % CAPACITY;",
        "INDEX += 1; if INDEX == CAPACITY { INDEX = 0; }",
        "INDEX = if INDEX + 1 == CAPACITY { 0 } else { INDEX + 1 };",
        "INDEX = self.next(INDEX);",
    ]);
    let order = random.pick(&["USE ADVANCE", "USE ADVANCE", "ADVANCE USE"]);
    let step = |index: &str, usage: &str| {
        let steps = order.replace("USE", usage).replace("ADVANCE", advance);
        steps.replace("SLOT", "self.slots[INDEX]").replace("INDEX", index)
    };
    let raise = random.pick(&["self.count += 1;", "self.count = self.count + 1;"]);
    let push = format!("{} {raise}", step("self.last", &format!("SLOT = {full};")));
    let pop = format!("{} self.count -= 1;", step("self.first", &format!("let item = {take};")));
    let has_room = random.pick(&["self.count < CAPACITY", "self.count != CAPACITY"]);
    let has_item = random.pick(&["self.count > 0", "self.count != 0", "1 <= self.count"]);

    let mut methods = Vec::new();
    let can_close = random.one_in(5);
    if can_close {
        methods.extend(CLOSABLE);
    } else {
        methods.extend([random.pick(&PRODUCERS), random.pick(&CONSUMERS)]);
    }
    for _ in 0..random.below(3) {
        let extra = random.pick(&[&PRODUCERS[..], &CONSUMERS, &OTHERS, &OTHERS].concat());
        if !methods.iter().any(|it| it.split('(').next() == extra.split('(').next()) {
            methods.push(extra);
        }
    }
    if advance.contains("next") {
        methods.push("fn next(&self, index: usize) -> usize { (index + 1) % CAPACITY }");
    }
    let text = format!(
        "const SIZE: usize = {size};
        #[implicit_monitor]
        pub struct Ring {{
            slots: {slots}, capacity: usize, first: usize, last: usize, count: usize, closed: bool,
        }}
        #[implicit_monitor]
        impl Ring {{
            pub fn new(capacity: usize) -> Self {{
                Self {{ slots: {initial}, capacity, first: 0, last: 0, count: 0, closed: false }}
            }}
            {methods}
        }}",
        size = 1 + random.below(3),
        methods = methods.join("\n"),
    );
    let parts = [
        ("PUSH", &*push),
        ("POP", &pop),
        ("HAS_ROOM", has_room),
        ("HAS_ITEM", has_item),
        ("CAPACITY", capacity),
        ("ELEMENT", element),
        ("EMPTY", empty),
    ];
    parts.into_iter().fold(text, |text, (name, part)| text.replace(name, part))
}

const PRODUCERS: [&str; 4] = [
    "pub fn put(&mut self, item: u64) { waituntil!(HAS_ROOM); PUSH }",
    "pub fn put(&mut self, item: u64) -> u64 { waituntil!(HAS_ROOM); PUSH item }",
    "pub fn offer(&mut self, item: u64) -> bool { if !(HAS_ROOM) { return false; } PUSH true }",
    "pub fn put_soon(&mut self, item: u64, limit: std::time::Duration) -> bool {
        if !waituntil!(HAS_ROOM, timeout = limit) { return false; } PUSH true
    }",
];

const CONSUMERS: [&str; 4] = [
    "pub fn take(&mut self) -> ELEMENT { waituntil!(HAS_ITEM); POP item }",
    "pub fn take(&mut self) -> Option<ELEMENT> { waituntil!(HAS_ITEM); POP Some(item) }",
    "pub fn poll(&mut self) -> Option<ELEMENT> { if HAS_ITEM { POP Some(item) } else { None } }",
    "pub fn take_soon(&mut self, limit: std::time::Duration) -> Option<ELEMENT> {
        if !waituntil!(HAS_ITEM, timeout = limit) { return None; } POP Some(item)
    }",
];

const CLOSABLE: [&str; 3] = [
    "pub fn send(&mut self, item: u64) -> bool {
        waituntil!(HAS_ROOM || self.closed); if self.closed { return false; } PUSH true
    }",
    "pub fn receive(&mut self) -> Option<ELEMENT> {
        waituntil!(HAS_ITEM || self.closed); if self.count == 0 { return None; } POP Some(item)
    }",
    "pub fn close(&mut self) { self.closed = true; }",
];

const OTHERS: [&str; 9] = [
    "pub fn len(&self) -> usize { self.count }",
    "pub fn room(&self) -> usize { CAPACITY - self.count }",
    "pub fn peek(&self) -> Option<ELEMENT> {
        if self.count == 0 { return None; } Some(self.slots[self.first])
    }",
    "pub fn at(&self, index: usize) -> ELEMENT { self.slots[index % CAPACITY] }",
    "pub fn clear(&mut self) { self.first = 0; self.last = 0; self.count = 0; }",
    "pub fn skip(&mut self) { self.first = self.last; self.count = 0; }",
    "pub fn wait_until_empty(&self) { waituntil!(self.count == 0); }",
    "pub fn wait_for(&self, count: usize) { waituntil!(self.count >= count); }",
    "pub fn drain(&mut self) -> usize { let mut n = 0; while HAS_ITEM { POP n += 1; } n }",
];
