//! Operations that choose among fields, go from one to the next, or only read.

use crate::random::Random;

const FIELDS: [&str; 3] = ["self.a", "self.b", "self.c"];

const WRITES: [&str; 5] = [
    "@.push(v);",
    "@.insert(0, v);",
    "@.retain(|it| *it != v);",
    "out ^= @.pop().unwrap_or(9);",
    "for _ in 0..i.min(2) { @.push(out); }",
];

const READS: [&str; 3] = [
    "out ^= @.len() as u64;",
    "out ^= @.first().copied().unwrap_or(9);",
    "for item in &@ { out = out.rotate_left(1) ^ item; }",
];

const OTHERS: [&str; 6] = [
    "for _ in 0..i.min(2) { out = out.wrapping_mul(3); }",
    "self.count += 1;",
    "out ^= self.count;",
    "assert!(out != 2);",
    "if out == 1 { return 5; }",
    "out ^= std::hint::black_box(v);",
];

const SHAPES: [&str; 8] = [
    "if b { # } else { # }",
    "match i % 3 { 0 => { # } 1 => { # } _ => { # } }",
    "# #",
    "# #",
    "# if out > 0 { # }",
    "waituntil!(!@.is_empty()); # #",
    "waituntil!(@.len() > i); if b { # } else { # }",
    "#",
];

pub fn monitor(random: &mut Random) -> String {
    let methods: String =
        (0..2 + random.below(3)).map(|number| operation(number, random)).collect();
    format!(
        "#[implicit_monitor]
        pub struct Shards {{ a: Vec<u64>, b: Vec<u64>, c: Vec<u64>, count: u64 }}
        #[implicit_monitor]
        impl Shards {{
            pub fn new() -> Self {{ Self {{ a: vec![1], b: Vec::new(), c: Vec::new(), count: 0 }} }}
            {methods}
        }}"
    )
}

fn operation(number: usize, random: &mut Random) -> String {
    let uses = if random.one_in(3) { READS.to_vec() } else { [&WRITES[..], &READS].concat() };
    let mut body = random.pick(&SHAPES).replace('@', random.pick(&FIELDS));
    while body.contains('#') {
        let other = if random.one_in(5) { random.pick(&OTHERS) } else { "" };
        body =
            body.replacen('#', &(random.pick(&uses).replace('@', random.pick(&FIELDS)) + other), 1);
    }
    format!(
        "pub fn op{number}(&mut self, i: usize, v: u64, b: bool) -> u64 {{ let mut out: u64 = 0; {body} out }}\n"
    )
}
