//! Monitors made of statements that a rewrite or a belief could get wrong.

use std::fmt::Write;

use crate::random::Random;

/// Each kind, and its statements. They can name `x: u32`, `decay`, `lazy` and, once, `job` and `bomb`.
pub const KINDS: [(&str, &[&str]); 9] = [
    (
        "arithmetic",
        &[
            "self.n += x;",
            "self.m -= 1;",
            "self.n = self.n / x;",
            "self.m = self.m.wrapping_add(1);",
            "self.n = 1;",
            "self.flag = !self.flag;",
            "self.v[x as usize] = 1;",
            "waituntil!(self.n >= self.n.min(x));",
            "if self.m == 0 { return 5; }",
            "self.m = self.doubled();",
        ],
    ),
    (
        "drops",
        &[
            "{ let _moved = job; }",
            "{ let _moved = bomb; }",
            "self.consume(bomb);",
            "if x == 1 { self.spare = Some(job); }",
            "let _late = Noisy(\"late\");",
            "self.a = Noisy(\"new a\");",
            "self.n = Noisy(\"temporary\").one();",
            "self.m = Bomb(x).value();",
            "self.spare.take();",
            "Subject::<N>::new(&[], &mut []).consume(Bomb(0));",
        ],
    ),
    (
        "clones",
        &[
            "self.b = self.a.clone();",
            "self.cells[0].clone().set(x);",
            "self.n = self.cells[0].get();",
        ],
    ),
    ("derefs", &["let _size = lazy.size;", "self.n = lazy.size;", "let _inner: &Inner = &lazy;"]),
    (
        "operators",
        &[
            "self.n = decay + self.n;",
            "self.n = self.n + decay;",
            "self.m += decay;",
            "self.flag = self.a == self.b;",
        ],
    ),
    (
        "traits",
        &[
            "self.v.fill(3);",
            "self.v.reverse();",
            "self.v = Vec::from_secs(2);",
            "self.m = self.v.len() as u32;",
            "self.queue.push_back(x); self.n = self.queue.first().unwrap_or(9);",
            "self.n.abs();",
            "self.m = (0..x).find(|_| true).unwrap_or(7);",
            "self.n = self.array.len() as u32;",
        ],
    ),
    (
        "macros",
        &[
            "check!(self.n < 3);",
            "check!(self.doubled() > x);",
            "bump!(self.m);",
            "reach!(self.m);",
            "bind!(x = 2); self.n = x;",
            "self.flag = matches!(self.n, small!());",
        ],
    ),
    (
        "cfg",
        &[
            "{ #![cfg(any())] self.n = 77; }",
            "{ #![cfg(not(panic = \"unwind\"))] self.m = 78; }",
            "#[r#cfg(false)] { self.m = 79; }",
            "{ #![cfg_attr(true, cfg(false))] self.flag = true; }",
            "match x { #[cfg(false)] 1 => self.n = 80, _ => self.m = 1 }",
        ],
    ),
    (
        "generics",
        &[
            "self.array[x as usize % N] = 1;",
            "self.n = N as u32;",
            "for sum in self.sums.into_iter() { *sum = x; }",
            "if let Some((left, _)) = self.pair { *left = x; }",
        ],
    ),
];

pub const MACROS: &str = "
    macro_rules! check { ($test:expr) => { if !$test { note(stringify!($test)); return 0; } } }
    macro_rules! bump { ($place:expr) => { $place = $place.wrapping_add(1) } }
    macro_rules! reach { ($this:ident . $field:ident) => { $this.$field = 2; $this.n = 3; } }
    macro_rules! bind { ($name:ident = $value:expr) => { let $name = $value; } }
    macro_rules! small { () => { 0..=1 } }";

const OPERATIONS: usize = 4;

pub struct Subject {
    pub kinds: Vec<&'static str>,
    options: &'static str,
    /// All of a module but the attributes and the imports. `ATTRIBUTE` and `OPTIONS` stand for the former.
    source: String,
}

impl Subject {
    /// Arithmetic, the kind with this number, and perhaps one more.
    pub fn new(kind: usize, random: &mut Random) -> Self {
        let kinds = [
            KINDS[0],
            KINDS[kind % KINDS.len()],
            KINDS[random.below(2) * random.below(KINDS.len())],
        ];
        let poisons = random.one_in(2);
        let operations = (0..OPERATIONS).fold(String::new(), |mut all, number| {
            _ = writeln!(all, "{}", operation(number, &kinds, random));
            all
        });
        let kinds = kinds.map(|(name, _)| name).to_vec();
        let imports =
            if kinds.contains(&"traits") { "use crate::prelude::impostors::*;" } else { "" };
        let source = TEMPLATE
            .replace("OPERATIONS", &operations)
            .replace("IMPORTS", imports)
            .replace("POISONS", &poisons.to_string());
        let options = if poisons {
            random.pick(&["", "", "locking = \"single\""])
        } else {
            "on_panic = \"continue\""
        };
        Self { kinds, options, source }
    }

    pub fn plain(&self) -> String {
        let source = self.source.replace("ATTRIBUTE(OPTIONS)", "").replace("ATTRIBUTE", "");
        format!("macro_rules! waituntil {{ ($guard:expr) => {{ assert!($guard) }} }} {source}")
    }

    pub fn monitor(&self) -> String {
        let source = self.source.replace(
            "ATTRIBUTE(OPTIONS)",
            &format!("#[cortado::implicit_monitor({})]", self.options),
        );
        source.replace("ATTRIBUTE", "#[cortado::implicit_monitor]")
    }
}

/// One statement on each line, so that a panic's line tells them apart.
fn operation(number: usize, kinds: &[(&str, &[&'static str])], random: &mut Random) -> String {
    let mut statements: Vec<&str> = Vec::new();
    for _ in 0..1 + random.below(4) {
        let (_, choices) = random.pick(kinds);
        let statement = random.pick(choices);
        let is_moved =
            |name: &&str| statement.contains(name) && statements.iter().any(|it| it.contains(name));
        if !["job", "bomb"].iter().any(is_moved) {
            statements.push(statement);
        }
    }
    let body = statements.join("\n");
    // A parameter with a destructor changes how the method is emitted, so some have none.
    let parameters = [("job", "Noisy"), ("bomb", "Bomb"), ("decay", "Decay"), ("lazy", "Lazy")]
        .map(|(name, ty)| {
            let is_real = body.contains(name) || name == "job" && random.one_in(3);
            if is_real { format!("{name}: {ty}") } else { "_: ()".to_owned() }
        });
    let parameters = parameters.join(", ");
    format!("pub fn op{number}(&mut self, x: u32, {parameters}) -> u32 {{\n{body}\nself.n }}")
}

const TEMPLATE: &str = r#"
use crate::prelude::*; use crate::random::Random; IMPORTS
use std::cell::Cell; use std::collections::VecDeque; use std::sync::Arc;
const FIRST_LINE: u32 = line!();
ATTRIBUTE(OPTIONS) pub struct Subject<'a, const N: usize> {
    n: u32, m: u32, flag: bool, v: Vec<u8>, array: [u8; N], queue: VecDeque<u32>, a: Noisy, b: Noisy,
    spare: Option<Noisy>, cells: Vec<&'a Cell<u32>>, sums: &'a mut [u32], pair: Option<&'a mut (u32, u32)>,
}
ATTRIBUTE impl<'a, const N: usize> Subject<'a, N> {
    pub fn new(cells: &'a [Cell<u32>], sums: &'a mut [u32]) -> Self {
        Self { b: Noisy("b"), a: Noisy("a"), n: Noisy("in the literal").one(), m: 2, flag: false, v: vec![0; 3],
            array: [0; N], queue: VecDeque::new(), spare: None, cells: cells.iter().collect(), sums, pair: None }
    }
    pub fn with_pair(mut self, pair: &'a mut (u32, u32)) -> Self { self.pair = Some(pair); self.m = self.doubled(); self }
    pub fn with_a(self, a: Noisy) -> Self { let new = Self { a, ..self }; note("rebuilt"); new }
    pub fn into_b(self, _extra: Noisy) -> Noisy { self.b }
    pub fn shared(self: Arc<Self>, _extra: Noisy) -> usize { let _local = Noisy("local"); Arc::strong_count(&self).min(1) + self.v.len() }
    pub(self) fn consume(&mut self, _bomb: Bomb) { self.m = 4; }
    pub(self) fn doubled(&self) -> u32 { self.n.wrapping_mul(2) }
    pub fn scalars(&self) -> (u32, u32, bool) { (self.n, self.m, self.flag) }
    pub fn others(&self) -> String { format!("{:?} {:?} {:?} {:?} {:?}", self.v, self.array, self.queue, self.a, self.spare) }
OPERATIONS
}
trait Make { fn make(x: u32) -> Self; }
impl Make for () { fn make(_: u32) {} }
impl Make for Noisy { fn make(_: u32) -> Self { Noisy("job") } }
impl Make for Bomb { fn make(x: u32) -> Self { Bomb(x) } }
impl Make for Decay { fn make(x: u32) -> Self { Decay(x) } }
impl Make for Lazy { fn make(size: u32) -> Self { Lazy(Inner { size }) } }
fn make<T: Make>(x: u32) -> T { T::make(x) }
pub fn script(seed: u64) {
    let (random, cells, mut sums, mut pair) = (&mut Random::new(seed), [Cell::new(1)], [0, 0], (0, 0));
    let mut subject = Subject::<2>::new(&cells, &mut sums).with_pair(&mut pair).with_a(Noisy("a2"));
    for _ in 0..12 {
        let (x, which) = (random.below(4) as u32, random.below(4));
        let mut step = || match which {
            0 => subject.op0(x, make(x), make(x), make(x), make(x)),
            1 => subject.op1(x, make(x), make(x), make(x), make(x)),
            2 => subject.op2(x, make(x), make(x), make(x), make(x)),
            _ => subject.op3(x, make(x), make(x), make(x), make(x)),
        };
        if !attempt(FIRST_LINE, step) && POISONS {
            return;
        }
        note(format!("{:?} {} {cells:?}", subject.scalars(), subject.others()));
    }
    if random.one_in(2) { drop(subject.into_b(Noisy("extra"))) } else { note(Arc::new(subject).shared(Noisy("extra")).to_string()) }
    note(format!("{sums:?} {pair:?}"));
}
"#;
