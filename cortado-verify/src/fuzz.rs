//! Damages monitors token by token. Whatever the macros are given, they must answer with tokens.

use std::path::Path;
use std::{fmt, fs};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Item, ItemImpl, ItemStruct};

use crate::generate::generate;
use crate::jobs;
use crate::monitor::take_attribute;
use crate::random::{Random, mix};

/// The folders whose monitors, good and bad, are the starting points.
const FOLDERS: [&str; 5] =
    ["tests/language", "tests/tasks", "tests/monitors", "tests/ui", "examples"];

const VOCABULARY: &str = r##"
    self Self super crate mut const async unsafe move ref dyn impl pub fn let loop while match return
    break continue where as in else true _ r#type r#fn __this é usize u128 f32 Vec Option Some None
    await blocking on_cancel waituntil timeout deadline cfg cfg_attr derive macro_rules locking on_panic len take 'a 'static
    0 1 255u8 1.5 0xffff_ffff_ffff_ffff 340282366920938463463374607431768211455 1u7
    999999999999999999999999999999999999999999 "" "fine" "{self}" "{0:1$} {" r#"""# b'x' 'c' c"x"
    + - * / % & | ^ ! < > = . , ; : # $ ? @ () [] {} (self) (self.x) [0; 0] { self } (,)
"##;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Answer {
    Code,
    Error,
}

#[derive(Default)]
pub struct Report {
    /// The inputs that gave a monitor.
    pub accepted: usize,
    /// The inputs that gave a compile error.
    pub refused: usize,
    pub failures: Vec<String>,
}

pub fn run(seed: u64, count: u64) -> Report {
    let samples = samples();
    let mut report = Report::default();
    for result in jobs::map(count, |number| attempt(&samples, mix(seed, number))) {
        match result {
            Ok(Answer::Code) => report.accepted += 1,
            Ok(Answer::Error) => report.refused += 1,
            Err(failure) => report.failures.push(failure),
        }
    }
    report
}

/// The attribute's arguments, the struct and the block, as text.
type Sample = [String; 3];

fn samples() -> Vec<Sample> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let entries =
        FOLDERS.iter().flat_map(|it| fs::read_dir(root.join(it)).expect("a folder of tests"));
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let mut collector = Collector::default();
    for path in paths.iter().filter(|path| path.extension().is_some_and(|it| it == "rs")) {
        if let Ok(mut file) = syn::parse_file(&fs::read_to_string(path).expect("a readable file")) {
            collector.visit_file_mut(&mut file);
        }
    }
    collector.samples
}

#[derive(Default)]
struct Collector {
    /// The arguments and the struct that await their block.
    pending: Option<[String; 2]>,
    samples: Vec<Sample>,
}

impl VisitMut for Collector {
    fn visit_item_mut(&mut self, item: &mut Item) {
        if let Item::Struct(ItemStruct { attrs, .. }) | Item::Impl(ItemImpl { attrs, .. }) = item
            && let Some(arguments) = take_attribute(attrs)
        {
            let text = item.to_token_stream().to_string();
            match (&item, self.pending.take()) {
                (Item::Impl(_), Some([arguments, it])) => self.samples.push([arguments, it, text]),
                _ => self.pending = Some([arguments.to_string(), text]),
            }
        }
        visit_mut::visit_item_mut(self, item);
    }
}

fn attempt(samples: &[Sample], seed: u64) -> Result<Answer, String> {
    let random = &mut Random::new(seed);
    let tokens = |text: &str| text.parse::<TokenStream>().expect("the text lexes");
    let mut parts = if random.one_in(5) {
        let source = generate(random.word()).monitor.source();
        [source.arguments, source.item, source.block]
    } else {
        random.pick(samples).map(|text| tokens(&text))
    };
    let mut donors = Vec::new();
    for stream in [tokens(VOCABULARY), tokens(&random.pick(samples)[2]), parts[2].clone()] {
        flatten(stream, &mut donors);
    }
    for _ in 0..random.pick(&[1, 1, 1, 2, 2, 4]) {
        let part = &mut parts[random.pick(&[0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2])];
        *part = damage(part.clone(), &donors, random);
    }
    let [arguments, item, block] = parts;
    let mut whole = quote!((#arguments) { #item } { #block });
    if random.one_in(50) {
        whole = damage(whole, &donors, random);
    }
    let input = whole.to_string();
    let outputs = jobs::guarded(input.clone(), || {
        let on_item = cortado_core::attribute(arguments, item, seed);
        let on_block = cortado_core::attribute(TokenStream::new(), block, seed);
        let expansion = cortado_core::expand(whole);
        quote!(#on_item #on_block #expansion).to_string()
    });
    match outputs {
        None => Err(format!("a panic on:\n{input}")),
        Some(text) if text.contains("internal error") => {
            Err(format!("an internal error on:\n{input}"))
        }
        Some(text) if text.contains("compile_error") => Ok(Answer::Error),
        Some(_) => Ok(Answer::Code),
    }
}

/// Adds every token, at any depth.
fn flatten(stream: TokenStream, into: &mut Vec<TokenTree>) {
    for token in stream {
        if let TokenTree::Group(group) = &token {
            flatten(group.stream(), into);
        }
        into.push(token);
    }
}

fn size(token: &TokenTree) -> usize {
    match token {
        TokenTree::Group(group) => {
            1 + group.stream().into_iter().map(|it| size(&it)).sum::<usize>()
        }
        _ => 1,
    }
}

/// Makes one change, at a token that is chosen evenly from all depths.
fn damage(stream: TokenStream, donors: &[TokenTree], random: &mut Random) -> TokenStream {
    let mut tokens: Vec<TokenTree> = stream.into_iter().collect();
    let weighted = tokens.iter().enumerate().flat_map(|(at, it)| std::iter::repeat_n(at, size(it)));
    let weighted: Vec<usize> = weighted.collect();
    if weighted.is_empty() {
        return random.pick(donors).into();
    }
    let at = random.pick(&weighted);
    let end = tokens.len().min(at + 1 + random.below(5));
    match (&tokens[at], random.below(12)) {
        (token @ TokenTree::Group(group), _) if !random.one_in(size(token)) => {
            let inner = damage(group.stream(), donors, random);
            tokens[at] = Group::new(group.delimiter(), inner).into();
        }
        (_, 0) => _ = tokens.drain(at..end),
        (_, 1) => _ = tokens.splice(at..at, tokens[at..end].to_vec()),
        (_, 2) => tokens.swap(at, end - 1),
        (_, 3) => tokens.insert(at, random.pick(donors)),
        (_, 4 | 5) => {
            let inner = tokens.drain(at..end).collect();
            let delimiters =
                [Delimiter::None, Delimiter::Parenthesis, Delimiter::Brace, Delimiter::Bracket];
            tokens.insert(at, Group::new(random.pick(&delimiters), inner).into());
        }
        // Like for like, which more often gets past the parser.
        (token, _) => {
            let alike: Vec<&TokenTree> = donors.iter().filter(|it| is_alike(it, token)).collect();
            tokens[at] =
                if alike.is_empty() { random.pick(donors) } else { random.pick(&alike).clone() };
        }
    }
    tokens.into_iter().collect()
}

fn is_alike(a: &TokenTree, b: &TokenTree) -> bool {
    match (a, b) {
        (TokenTree::Group(a), TokenTree::Group(b)) => a.delimiter() == b.delimiter(),
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} inputs gave a monitor, and {} a compile error", self.accepted, self.refused)
    }
}
