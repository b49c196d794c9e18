//! What rust-analyzer is shown: the plain struct and its methods, with the signatures that callers
//! see. To complete a name it expands the text twice, with and without a made-up word at the cursor,
//! and needs the two results to agree up to there. So the block is changed token by token, which
//! works on half-typed code too, and whatever depends on the analysis comes after it.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::quote;
use syn::ItemStruct;

use crate::emit::{self, Description};
use crate::handshake;
use crate::source::Source;
use crate::tokens::{self, is_group, is_ident, is_punct};

/// The monitor's name, if `item` is an inherent `impl` block. Its body need not parse.
pub fn monitor_of_block(item: &TokenStream) -> Option<Ident> {
    let mut header: Vec<TokenTree> = item.clone().into_iter().collect();
    header.pop().filter(|body| is_group(body, Delimiter::Brace))?;
    let block: syn::ItemImpl = syn::parse2(quote!(#(#header)* {})).ok()?;
    let syn::Type::Path(ty) = &*block.self_ty else { return None };
    ty.path.segments.last().map(|it| it.ident.clone()).filter(|_| block.trait_.is_none())
}

pub fn plain_block(block: TokenStream) -> TokenStream {
    let mut trees: Vec<TokenTree> = block.into_iter().collect();
    if let Some(TokenTree::Group(body)) = trees.pop() {
        let is_of_trait = trees.iter().any(|it| is_ident(it, "for"));
        let members = if is_of_trait {
            body.stream()
        } else {
            share_receivers(without_twin_marks(body.stream()))
        };
        trees.push(tokens::regroup(&body, tokens::edit(members, &|_| true, &mut replace_macros)));
    }
    trees.into_iter().collect()
}

/// If `item` is an inline module, the same with plain structs and blocks.
pub fn plain_module(item: &TokenStream) -> Option<TokenStream> {
    let mut header: Vec<TokenTree> = item.clone().into_iter().collect();
    let Some(TokenTree::Group(body)) = header.pop() else { return None };
    header.iter().find(|it| is_ident(it, "mod"))?;
    let trees: Vec<TokenTree> = body.stream().into_iter().collect();
    let items = || trees.split_inclusive(|it| is_group(it, Delimiter::Brace) || is_punct(it, ';'));
    let is_mark = |it: &TokenTree| {
        is_group(it, Delimiter::Bracket) && tokens::mentions(it, "implicit_monitor")
    };
    let names = items()
        .filter(|it| it.iter().any(is_mark))
        .filter_map(|it| it.iter().skip_while(|it| !is_ident(it, "struct")).nth(1));
    let names: Vec<String> = names.map(ToString::to_string).collect();
    let plain = items().map(|item| {
        let marks = item.iter().position(is_mark).map_or(0..0, |at| at.saturating_sub(1)..at + 1);
        let rest = item
            .iter()
            .enumerate()
            .filter(|(at, _)| !marks.contains(at))
            .map(|(_, it)| it.clone())
            .collect();
        let is_block =
            item.iter().any(|it| is_ident(it, "impl")) && !item.iter().any(|it| is_ident(it, "fn"));
        if is_block && item.iter().any(|it| names.contains(&it.to_string())) {
            let twins = syn::parse2(detached(TokenStream::clone(&rest)))
                .map(emit::twins_alone)
                .unwrap_or_default();
            TokenStream::from_iter([plain_block(rest), twins])
        } else {
            rest
        }
    });
    header.push(tokens::regroup(&body, plain.collect()));
    Some(header.into_iter().collect())
}

fn without_twin_marks(members: TokenStream) -> TokenStream {
    let mut trees: Vec<TokenTree> = members.into_iter().collect();
    let is_mark = |it: &[TokenTree]| {
        is_punct(&it[0], '#') && tokens::text::of(&it[1]).starts_with("[blocking(")
    };
    while let Some(at) = trees.windows(2).position(is_mark) {
        trees.drain(at..at + 2);
    }
    trees.into_iter().collect()
}

/// `&mut self` as `&self`, in the block's own methods.
fn share_receivers(members: TokenStream) -> TokenStream {
    let shared = members.into_iter().map(|tree| match &tree {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Parenthesis => {
            let mut inputs: Vec<TokenTree> = group.stream().into_iter().collect();
            let receiver = inputs
                .windows(2)
                .position(|it| is_ident(&it[0], "mut") && is_ident(&it[1], "self"));
            let Some(at) = receiver.filter(|_| is_punct(&inputs[0], '&')) else { return tree };
            inputs.remove(at);
            tokens::regroup(group, inputs.into_iter().collect())
        }
        _ => tree,
    });
    shared.collect()
}

/// Replaces each `waituntil!` and `unlocked!` by an expression of the same type, with the same operands.
fn replace_macros(trees: &mut Vec<TokenTree>) -> bool {
    let is_ours = |it: &[TokenTree]| {
        (is_ident(&it[0], "waituntil") || is_ident(&it[0], "unlocked")) && is_punct(&it[1], '!')
    };
    let mut is_changed = false;
    while let Some(name) = trees.windows(3).position(is_ours) {
        let TokenTree::Group(arguments) = &trees[name + 2] else { break };
        let (arguments, is_wait) = (arguments.stream(), is_ident(&trees[name], "waituntil"));
        let replacement =
            if is_wait { wait(&Vec::from_iter(arguments)) } else { quote!(({ #arguments })) };
        let mut start = name;
        while start >= 3 && is_punct(&trees[start - 1], ':') && is_punct(&trees[start - 2], ':') {
            start -= if matches!(trees[start - 3], TokenTree::Ident(_)) { 3 } else { 2 };
        }
        trees.splice(start..=name + 2, replacement);
        is_changed = true;
    }
    is_changed
}

fn wait(arguments: &[TokenTree]) -> TokenStream {
    let begins_option = |at: &usize| {
        let is_name = |name: &TokenTree| {
            ["timeout", "deadline", "fair", "on_cancel"].iter().any(|it| is_ident(name, it))
        };
        is_punct(&arguments[*at], ',') && arguments.get(at + 1).is_some_and(is_name)
    };
    let ends: Vec<usize> =
        (0..arguments.len()).filter(begins_option).chain([arguments.len()]).collect();
    let guard = &arguments[..ends[0]];
    let option = |names: &[&str]| {
        let found = ends
            .windows(2)
            .find(|it| names.iter().any(|name| is_ident(&arguments[it[0] + 1], name)));
        found.and_then(|it| arguments.get(it[0] + 3..it[1]))
    };
    let (limit, undo) = (
        option(&["timeout", "deadline"]),
        option(&["on_cancel"]).map(|it| quote!(if false { let _ = [#(#it)*]; loop {} })),
    );
    if guard.iter().any(|it| is_ident(it, "let")) {
        return binding_wait(guard, limit);
    }
    match limit {
        Some(limit) => {
            quote!(({ let _ = [#(#limit)*]; let _: [bool; 1] = [#(#guard)*]; #undo true }))
        }
        None => quote!({ let _: [bool; 1] = [#(#guard)*]; #undo }),
    }
}

/// With a limit, the chain itself. Without one, a `let … else` for each link.
fn binding_wait(guard: &[TokenTree], limit: Option<&[TokenTree]>) -> TokenStream {
    if let Some(limit) = limit {
        return quote!(#(#guard)* && { let _ = [#(#limit)*]; true });
    }
    let is_and = |at: &usize| {
        is_punct(&guard[*at], '&')
            && is_punct(&guard[at + 1], '&')
            && !matches!(guard[at - 1], TokenTree::Punct(_))
    };
    let ends: Vec<usize> = (1..guard.len() - 1).filter(is_and).chain([guard.len()]).collect();
    let starts = [0].into_iter().chain(ends.iter().map(|end| end + 2));
    let links =
        starts.zip(&ends).map(|(start, &end)| match guard.get(start..end).unwrap_or_default() {
            link @ [first, ..] if is_ident(first, "let") => quote!(#(#link)* else { loop {} }),
            link => quote!(let _: [bool; 1] = [#(#link)*]),
        });
    quote!(#(#links);*)
}

/// A copy of the tokens that the editor does not take for the user's.
pub fn detached(tokens: TokenStream) -> TokenStream {
    let moved = tokens.into_iter().map(|mut tree| {
        if let TokenTree::Group(group) = &tree {
            tree = Group::new(group.delimiter(), detached(group.stream())).into();
        }
        tree.set_span(Span::call_site());
        tree
    });
    moved.collect()
}

/// The struct as it was written. Uses of a field are only found from where it is declared if the
/// declaration comes straight from the attribute, not by way of the carrier.
pub fn plain_struct(item: &ItemStruct) -> TokenStream {
    quote!(#[allow(dead_code)] #item)
}

/// What the analysis adds to the plain struct and block. A monitor that has a mistake in it, which
/// the compiler will report, has no `description`.
pub fn analysis(source: &Source, description: Option<&Description>) -> TokenStream {
    let Ok(item) = syn::parse2::<ItemStruct>(source.item.clone()) else {
        return TokenStream::new();
    };
    let report = description.map(|it| it.documentation(&[])).unwrap_or_default();
    let (monitor, receipt) = (
        emit::empty_protocol(&source.krate(), &item, &report),
        handshake::receipt(&syn::Item::Struct(item)),
    );
    let twins = syn::parse2(source.block.clone()).map(emit::twins_alone).unwrap_or_default();
    quote!(#monitor #twins #receipt)
}
