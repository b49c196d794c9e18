//! Monitors from a grammar. Each method keeps to a few fields, so that many monitors can have more
//! than one lock.

use crate::random::Random;

const INTEGERS: [&str; 10] =
    ["u8", "u8", "i8", "u16", "i32", "u32", "u64", "i64", "usize", "isize"];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
const MAX_DEPTH: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Int(&'static str),
    Bool,
    Buffer,
    Deque,
    Option,
    Text,
    Cell,
}

#[derive(Clone)]
struct Field {
    place: String,
    kind: Kind,
}

pub fn monitor(random: &mut Random) -> String {
    let int = random.pick(&INTEGERS);
    let fields: Vec<Field> = (0..1 + random.below(5))
        .map(|index| Field { place: format!("self.f{index}"), kind: kind(random, int) })
        .collect();
    let (mut declarations, mut initializers) = (String::new(), String::new());
    for (index, field) in fields.iter().enumerate() {
        let (ty, initial) = declare(random, field.kind);
        declarations += &format!("f{index}: {ty}, ");
        initializers += &format!("f{index}: {initial}, ");
    }
    let mut methods = String::new();
    let mut helpers = 0;
    for number in 0..2 + random.below(4) {
        let focus = (0..random.pick(&[1, 1, 2, 2, 3])).map(|_| random.pick(&fields)).collect();
        let mut body = Body { random, int, focus, locals: Vec::new(), helpers, depth: 0 };
        let statements = body.operation();
        let is_helper = number == helpers && number < 2 && random.one_in(5);
        let head =
            if is_helper { format!("fn help{number}") } else { format!("pub fn op{number}") };
        helpers += usize::from(is_helper);
        methods += &format!("{head}(&mut self, {}) -> u64 {{ {statements} }}\n", parameters(int));
    }
    let derive = if random.one_in(10) { "#[derive(Debug)]" } else { "" };
    format!(
        "use std::cell::Cell; use std::collections::VecDeque; use std::time::Duration;
        const SIZE: usize = 2;
        #[implicit_monitor] {derive} pub struct Subject {{ {declarations} limit: {int} }}
        #[implicit_monitor] impl Subject {{
            pub fn new(size: usize, limit: {int}) -> Self {{ Self {{ {initializers} limit }} }}
            {methods}
            pub fn limit(&self) -> {int} {{ self.limit }}
        }}"
    )
}

fn parameters(int: &str) -> String {
    format!("n: {int}, i: usize, v: u64, b: bool")
}

fn kind(random: &mut Random, int: &'static str) -> Kind {
    match random.below(20) {
        0..8 => Kind::Int(int),
        8..10 => Kind::Int(random.pick(&INTEGERS)),
        10..14 => Kind::Bool,
        14 | 15 => Kind::Buffer,
        16 | 17 => Kind::Deque,
        18 => Kind::Option,
        _ => random.pick(&[Kind::Text, Kind::Cell]),
    }
}

/// A field's type and first value.
fn declare(random: &mut Random, kind: Kind) -> (&'static str, String) {
    let (ty, initial) = match kind {
        Kind::Int(ty) => {
            let initial =
                ["0", "0", "0", "1", "2", "INT::MAX", "INT::MAX - 1", "INT::MIN", "limit as INT"];
            (ty, random.pick(&initial))
        }
        Kind::Bool => ("bool", random.pick(&["false", "true"])),
        Kind::Buffer => random.pick(&[
            ("Vec<u64>", "vec![0; size]"),
            ("Box<[u64]>", "vec![1; size].into_boxed_slice()"),
            ("[u64; SIZE]", "[0; SIZE]"),
        ]),
        Kind::Deque => ("VecDeque<u64>", "VecDeque::new()"),
        Kind::Option => ("Option<u64>", random.pick(&["None", "Some(1)"])),
        Kind::Text => ("String", "String::new()"),
        Kind::Cell => ("Cell<u64>", "Cell::new(0)"),
    };
    (ty, initial.replace("INT", ty))
}

struct Body<'r> {
    random: &'r mut Random,
    /// The type of the parameter `n` and of the field `limit`.
    int: &'static str,
    focus: Vec<Field>,
    /// The integers in scope, with their types.
    locals: Vec<(String, &'static str)>,
    /// How many helpers it may call.
    helpers: usize,
    depth: usize,
}

impl Body<'_> {
    fn field(&mut self) -> Field {
        self.random.pick(&self.focus)
    }

    fn operation(&mut self) -> String {
        if self.random.one_in(6) {
            return self.result();
        }
        let wait = if self.random.one_in(3) { self.wait() } else { String::new() };
        let statements = self.statements(3);
        let result = if self.random.one_in(2) { "out".to_owned() } else { self.result() };
        format!("let mut out = 0u64; {wait} {statements} {result}")
    }

    fn result(&mut self) -> String {
        let (first, second) = (self.observation(), self.observation());
        if self.random.one_in(2) {
            first
        } else {
            format!("({first}).wrapping_mul(31) ^ ({second})")
        }
    }

    fn statements(&mut self, most: usize) -> String {
        (0..1 + self.random.below(most)).map(|_| self.statement()).collect()
    }

    fn block(&mut self) -> String {
        let scope = self.locals.len();
        self.depth += 1;
        let statements = self.statements(2);
        self.depth -= 1;
        self.locals.truncate(scope);
        format!("{{ {statements} }}")
    }

    fn wait(&mut self) -> String {
        let guard = match self.field() {
            Field { place, kind: Kind::Deque | Kind::Buffer } if self.random.one_in(2) => {
                format!("{place}.contains(&v)")
            }
            _ => self.condition(),
        };
        let guard = guard + self.random.pick(&["", "", "", "", "", "", ", fair", ", fair = door"]);
        let limit = "timeout = Duration::from_micros(50)";
        match self.random.below(8) {
            0 => format!("if !waituntil!({guard}, {limit}) {{ return 7; }}"),
            1 => format!("out ^= waituntil!({guard}, {limit}) as u64;"),
            _ => format!("waituntil!({guard});"),
        }
    }

    fn statement(&mut self) -> String {
        match self.random.below(if self.depth < MAX_DEPTH { 36 } else { 26 }) {
            0 | 1 => self.wait(),
            2 | 3 => format!("out = out.wrapping_add({});", self.observation()),
            4 => format!("if {} {{ return {}; }}", self.condition(), self.observation()),
            5 => format!("assert!({});", self.condition()),
            6 | 7 => {
                let ty = if let Kind::Int(ty) = self.field().kind { ty } else { self.int };
                let (name, value) = (format!("x{}", self.random.below(3)), self.integer(ty));
                self.locals.retain(|it| it.0 != name);
                // Only the outermost scope binds, so that no name changes type at a block's end.
                if self.depth > 0 {
                    return format!("let y: {ty} = {value}; out ^= y as u64;");
                }
                self.locals.push((name.clone(), ty));
                format!("let {name}: {ty} = {value};")
            }
            8 | 9 if self.helpers > 0 => {
                format!("out ^= self.help{}(n, i, v, b);", self.random.below(self.helpers))
            }
            10 if self.random.one_in(2) => {
                format!("out ^= std::hint::black_box({});", self.observation())
            }
            11 if self.random.one_in(2) => self.text(&[
                "out ^= unlocked!(std::hint::black_box(v));",
                "unlocked!(if b { return 3; });",
                "'out: { unlocked!(if b { break 'out; }); out ^= 5; }",
            ]),
            12 if let Field { place, kind: Kind::Option } = self.field() => {
                format!("waituntil!(let Some(found) = {place} && found != v); out ^= found;")
            }
            26..29 => format!("if {} {}", self.condition(), self.block()),
            29 | 30 => format!("if {} {} else {}", self.condition(), self.block(), self.block()),
            31 => format!("for _ in 0..i.min(2) {}", self.block()),
            32 => {
                let (condition, block) = (self.condition(), self.block());
                format!("let mut k = 0usize; while k < 2 && ({condition}) {{ k += 1; {block} }}")
            }
            33 => {
                let (value, int) = (self.integer(self.int), self.int);
                let (zero, small) = (self.block(), self.block());
                format!(
                    "match ({value}) as {int} {{ 0 => {zero} 1 | 2 if b => {small} _ => {{}} }}"
                )
            }
            34 => {
                let (condition, change) = (self.condition(), self.change());
                format!("'done: {{ if {condition} {{ break 'done; }} {change} }}")
            }
            35 => match self.random.one_in(2) {
                true => format!("(0..i.min(2)).for_each(|_| {{ {} }});", self.change()),
                false => format!("let look = || {}; out ^= look();", self.observation()),
            },
            _ => self.change(),
        }
    }

    /// A statement that writes a field.
    fn change(&mut self) -> String {
        let Field { place, kind } = self.field();
        let template = match kind {
            Kind::Int(ty) => {
                let template = self.random.pick(&[
                    "@ += 1;",
                    "@ += 1;",
                    "@ += 1;",
                    "@ -= 1;",
                    "@ -= 1;",
                    "@ = @ + 1;",
                    "@ = 0;",
                    "@ = VALUE;",
                    "@ = VALUE;",
                    "@ += VALUE;",
                    "@ -= VALUE;",
                    "@ ^= VALUE;",
                    "@ = @.wrapping_add(VALUE);",
                    "@ = @.saturating_sub(1);",
                    "@ = @.max(VALUE);",
                    "@ = @ + @;",
                    "@ = (@ + 1) % 3;",
                    "if @ > 0 { @ -= 1; }",
                    "{ let place = &mut @; *place /= 2; }",
                ]);
                template.replace("VALUE", &self.integer(ty))
            }
            Kind::Bool => {
                let template = [
                    "@ = true;",
                    "@ = true;",
                    "@ = false;",
                    "@ = false;",
                    "@ = !@;",
                    "@ = VALUE;",
                    "@ |= VALUE;",
                ];
                self.random.pick(&template).replace("VALUE", &self.condition())
            }
            // A vector that is being assigned into cannot lend its length to the index.
            Kind::Buffer => {
                let template = [
                    "{ let at = i % @.len(); @[at] = v; }",
                    "@[INDEX] = v;",
                    "@[INDEX] ^= 1;",
                    "@.fill(v);",
                    "for slot in @.iter_mut() { *slot ^= v; }",
                ];
                self.random
                    .pick(&template)
                    .replace("INDEX", &self.index().replace("@.len()", "SIZE"))
            }
            Kind::Deque => self.text(&[
                "@.push_back(v);",
                "@.push_back(v);",
                "out ^= @.pop_front().unwrap_or(9);",
                "out ^= @.pop_back().unwrap();",
                "if let Some(item) = @.pop_front() { out ^= item; }",
                "@.clear();",
                "@.retain(|item| *item != v);",
            ]),
            Kind::Option => self.text(&[
                "@ = Some(v);",
                "@ = None;",
                "out ^= @.take().unwrap_or(9);",
                "@.replace(v);",
                "if let Some(item) = &mut @ { *item ^= v; }",
            ]),
            Kind::Text => self.text(&["@.push('x');", "@.clear();", "@.pop();"]),
            Kind::Cell => self.text(&["@.set(v);", "out ^= @.replace(v);"]),
        };
        template.replace('@', &place)
    }

    fn text(&mut self, templates: &[&str]) -> String {
        self.random.pick(templates).to_owned()
    }

    /// An index into the buffer `@`.
    fn index(&mut self) -> String {
        match self.field() {
            Field { place, kind: Kind::Int(_) } if self.random.one_in(2) => {
                format!("{place} as usize")
            }
            _ => self.text(&["0", "1", "i", "i % @.len()"]),
        }
    }

    /// A `u64` that shows something of a field.
    fn observation(&mut self) -> String {
        let Field { place, kind } = self.field();
        let template = match kind {
            Kind::Int(_) | Kind::Bool => "@ as u64".to_owned(),
            Kind::Buffer if self.random.one_in(4) => "@.iter().fold(0u64, |a, b| a ^ b)".to_owned(),
            Kind::Buffer => format!("@[{}]", self.index()),
            Kind::Deque => self.text(&["@.len() as u64", "@.front().copied().unwrap_or(9)"]),
            Kind::Option => {
                self.text(&["@.unwrap_or(9)", "(match @ { Some(it) => it, None => 9 })"])
            }
            Kind::Text => "@.len() as u64".to_owned(),
            Kind::Cell => "@.get()".to_owned(),
        };
        template.replace('@', &place)
    }

    fn operand(&mut self, ty: &'static str) -> String {
        let (text, own) = match (self.random.below(10), self.field()) {
            (0..3, Field { place, kind: Kind::Int(own) }) => (place, own),
            (3, _) => ("n".to_owned(), self.int),
            (4, _) => ("self.limit".to_owned(), self.int),
            (5 | 6, _) if !self.locals.is_empty() => self.random.pick(&self.locals),
            (7, _) if self.random.one_in(3) => (format!("{ty}::MAX"), ty),
            _ => (self.text(&["0", "0", "1", "2"]), ty),
        };
        if own == ty { text } else { format!("({text} as {ty})") }
    }

    fn integer(&mut self, ty: &'static str) -> String {
        let (left, right) = (self.operand(ty), self.operand(ty));
        match self.random.below(12) {
            0..3 => format!(
                "({left} {} {right})",
                self.random.pick(&["+", "+", "-", "-", "*", "%", "/", "&"])
            ),
            3 => format!("(if {} {{ {left} }} else {{ {right} }})", self.test()),
            _ => left,
        }
    }

    fn condition(&mut self) -> String {
        match self.random.below(10) {
            0 => format!("{} && {}", self.test(), self.test()),
            1 => format!("{} || {}", self.test(), self.test()),
            2 if self.random.one_in(2) => format!("b || {}", self.test()),
            _ => self.test(),
        }
    }

    fn test(&mut self) -> String {
        let Field { place, kind } = self.field();
        let template = match kind {
            Kind::Int(ty) => {
                let left = self.random.pick(&["@", "@", "@", "@", "@", "@", "@ + 1", "@ % 2"]);
                format!("{left} {} {}", self.random.pick(&COMPARISONS), self.operand(ty))
            }
            Kind::Bool => self.text(&["@", "@", "!@", "!@", "@ == b"]),
            Kind::Buffer if self.random.one_in(3) => "@.contains(&v)".to_owned(),
            Kind::Buffer => format!("@[{}] {} 0", self.index(), self.random.pick(&["==", "!="])),
            Kind::Deque => self.text(&[
                "!@.is_empty()",
                "@.is_empty()",
                "@.len() < 2",
                "@.len() >= i",
                "@.iter().any(|item| *item == v)",
            ]),
            Kind::Option => self.text(&[
                "@.is_some()",
                "@.is_none()",
                "@ == Some(v)",
                "matches!(@, Some(0 | 1))",
            ]),
            Kind::Text => self.text(&["@.is_empty()", "@.len() > 0"]),
            Kind::Cell => self.text(&["@.get() == v", "@.get() != 0"]),
        };
        template.replace('@', &place)
    }
}
