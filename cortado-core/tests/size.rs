//! Large monitors expand, with coarser protocols where needed; absurd ones are refused at once.
//! `docs/performance.md` has the times.

use std::fmt::Write;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use cortado_core::Source;
use cortado_core::pipeline::{self, Protocol};

/// The stack that rustc gives a procedural macro.
const STACK: usize = 8 << 20;

/// The expansion of the one monitor in `fields` and `methods`, and its protocol unless it is refused.
fn expand(fields: String, methods: String) -> (String, Option<std::sync::Arc<Protocol>>) {
    let (done, result) = mpsc::channel();
    let work = move || {
        let [item, block] =
            [format!("struct Large {{ {fields} }}"), format!("impl Large {{ {methods} }}")];
        let source = Source {
            arguments: Default::default(),
            item: item.parse().unwrap(),
            block: block.parse().unwrap(),
        };
        let protocol =
            source.program().ok().map(|program| pipeline::synthesize_once(&program).unwrap());
        done.send((source.expand().to_string(), protocol)).unwrap();
    };
    thread::Builder::new().stack_size(STACK).spawn(work).unwrap();
    result.recv_timeout(Duration::from_secs(120)).expect("expansion ends")
}

fn repeat(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut all, index| {
        writeln!(all, "{}", text(index)).unwrap();
        all
    })
}

fn locks(fields: String, methods: String) -> usize {
    let (tokens, protocol) = expand(fields, methods);
    assert!(!tokens.contains("compile_error"), "{}", &tokens[..tokens.len().min(400)]);
    let protocol = protocol.unwrap();
    assert_eq!(protocol.refused, None);
    protocol.plan.locks
}

fn counters(count: usize) -> String {
    repeat(count, |field| format!("f{field}: usize,"))
}

fn constructor(count: usize) -> String {
    format!("fn new() -> Self {{ Self {{ {} }} }}", repeat(count, |field| format!("f{field}: 0,")))
}

#[test]
fn fifty_tangled_fields_and_two_hundred_operations() {
    let operations = repeat(200, |index| {
        let [a, b, c] = [index % 50, (index * 7 + 1) % 50, (index * 13 + index / 50 + 2) % 50];
        format!(
            "pub fn op{index}(&mut self, n: usize) {{ waituntil!(self.f{a} < self.f{b} + {index}); self.f{a} += n; self.f{c} = self.f{b}; }}"
        )
    });
    assert_eq!(locks(counters(50), constructor(50) + &operations), 1);
}

#[test]
fn fifty_unrelated_fields_keep_their_own_locks() {
    let operations = repeat(50, |it| {
        format!(
            "pub fn push{it}(&mut self, item: u8) {{ waituntil!(self.f{it}.len() < 8); self.f{it}.push(item); }}
             pub fn pop{it}(&mut self) -> Option<u8> {{ waituntil!(!self.f{it}.is_empty()); self.f{it}.pop() }}
             pub fn len{it}(&self) -> usize {{ self.f{it}.len() }}
             pub fn clear{it}(&mut self) {{ self.f{it}.clear(); }}"
        )
    });
    assert_eq!(locks(repeat(50, |field| format!("f{field}: Vec<u8>,")), operations), 50);
}

#[test]
fn more_unrelated_fields_than_there_are_locks() {
    let operations =
        repeat(100, |it| format!("pub fn push{it}(&mut self) {{ self.f{it}.push(0); }}"));
    assert_eq!(locks(repeat(100, |field| format!("f{field}: Vec<u8>,")), operations), 64);
}

#[test]
fn thirty_entangled_operations_spend_the_budget_and_end() {
    let operations = repeat(30, |index| {
        let [a, b] = [index % 10, (index * 3 + index / 10 + 1) % 10];
        format!(
            "pub fn op{index}(&mut self) {{ if self.f{a} > 0 {{ self.f{a} -= 1; self.f{b} += 1; }} }}"
        )
    });
    assert!(locks(counters(10), constructor(10) + &operations) >= 1);
}

#[test]
fn helpers_twenty_deep_that_each_call_the_next_twice() {
    for leaf in ["self.f0 += 1;", "waituntil!(self.f0 < 9); self.f0 += 1;"] {
        let helpers =
            repeat(20, |it| format!("fn h{it}(&mut self) {{ self.h{0}(); self.h{0}(); }}", it + 1));
        let methods = format!(
            "{helpers} fn h20(&mut self) {{ {leaf} }} pub fn reset(&mut self) {{ self.f0 = 0; }}"
        );
        assert!(locks(counters(1), constructor(1) + &methods) <= 1);
    }
}

#[test]
fn long_bodies_and_chains_within_the_limits() {
    let bodies = [
        repeat(1000, |_| "if self.f0 > 3 { self.f0 -= 1; }".to_owned()),
        format!("self.f0 = {} 1;", "self.f0 + ".repeat(190)),
        format!(
            "{} {{ self.f0 = 0; }}",
            repeat(90, |it| format!("if self.f0 == {it} {{ self.f0 += 1; }} else"))
        ),
        format!("{} self.f0 += 1; {}", "if self.f0 > 0 { ".repeat(55), "}".repeat(55)),
        format!("self.f0 = {}self.f0;", "!".repeat(700)),
    ];
    for body in bodies {
        assert!(
            locks(counters(1), constructor(1) + &format!("pub fn step(&mut self) {{ {body} }}"))
                <= 1
        );
    }
}

#[test]
fn fifty_products_in_a_row() {
    let body =
        repeat(50, |it| format!("self.f{0} = self.f{0} * 31 + self.f{1};", it % 2, 1 - it % 2));
    let methods = format!(
        "pub fn mix(&mut self) {{ waituntil!(self.f0 < self.f1); {body} }} pub fn seed(&mut self, n: usize) {{ self.f1 = n; }}"
    );
    assert_eq!(locks(counters(2), constructor(2) + &methods), 1);
}

#[test]
fn deeper_nesting_is_refused() {
    for value in [
        "(".repeat(500) + "1" + &")".repeat(500),
        "1 + ".repeat(20_000) + "1",
        "!".repeat(20_000) + "1",
    ] {
        let (tokens, _) =
            expand(counters(1), format!("pub fn step(&mut self) {{ self.f0 = {value}; }}"));
        assert!(tokens.contains("nested too deeply"));
    }
}
