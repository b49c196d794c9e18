//! Attributes for tests: chiefly stand-ins for `#[implicit_monitor]` with fixed options.
//!
//! Importing one of these as `implicit_monitor` compiles an unchanged source file under another
//! protocol, which is how the tests and the benchmark compare protocols.

use proc_macro::{Delimiter, Group, TokenStream, TokenTree};

/// One lock with inferred signals.
#[proc_macro_attribute]
pub fn single(arguments: TokenStream, item: TokenStream) -> TokenStream {
    forward(r#"locking = "single""#, arguments, item)
}

/// Race analysis without commutativity proofs.
#[proc_macro_attribute]
pub fn races(arguments: TokenStream, item: TokenStream) -> TokenStream {
    forward(r#"locking = "races""#, arguments, item)
}

/// The ablation in which each region is one fragment.
#[proc_macro_attribute]
pub fn region_fragments(arguments: TokenStream, item: TokenStream) -> TokenStream {
    forward(r#"__ablate = "region-fragments""#, arguments, item)
}

/// The ablation in which each statement is one fragment.
#[proc_macro_attribute]
pub fn statement_fragments(arguments: TokenStream, item: TokenStream) -> TokenStream {
    forward(r#"__ablate = "statement-fragments""#, arguments, item)
}

/// The ablation in which all soft constraints weigh the same.
#[proc_macro_attribute]
pub fn equal_weights(arguments: TokenStream, item: TokenStream) -> TokenStream {
    forward(r#"__ablate = "equal-weights""#, arguments, item)
}

/// Stands for any attribute macro on a function: adds one to the named atomic at each call.
#[proc_macro_attribute]
pub fn counted(counter: TokenStream, item: TokenStream) -> TokenStream {
    let mut trees: Vec<TokenTree> = item.into_iter().collect();
    let count = format!("{counter}.fetch_add(1, ::std::sync::atomic::Ordering::SeqCst);");
    let mut body: TokenStream = count.parse().expect("the statement is balanced");
    let Some(TokenTree::Group(statements)) = trees.pop() else { panic!("expected a function") };
    body.extend(statements.stream());
    trees.push(Group::new(Delimiter::Brace, body).into());
    trees.into_iter().collect()
}

/// Puts the real attribute on `item`. Only a struct takes options: `option`, then its own.
fn forward(option: &str, arguments: TokenStream, item: TokenStream) -> TokenStream {
    let attribute = match (is_struct(&item), arguments.is_empty()) {
        (true, true) => format!("#[::cortado::implicit_monitor({option})]"),
        (true, false) => format!("#[::cortado::implicit_monitor({option}, {arguments})]"),
        (false, _) => "#[::cortado::implicit_monitor]".to_owned(),
    };
    let mut tokens: TokenStream = attribute.parse().expect("the attribute is balanced");
    tokens.extend(item);
    tokens
}

/// Attributes and bodies are groups, so the keyword is at the top level only in a struct.
fn is_struct(item: &TokenStream) -> bool {
    item.clone()
        .into_iter()
        .any(|token| matches!(token, TokenTree::Ident(word) if word.to_string() == "struct"))
}
