//! The invisible groups around `macro_rules!` fragments. rustc ignores them once they come back from
//! a procedural macro, so `$n * 2` would lose its grouping, and a `$statement` would be analysed as
//! an expression. This makes the tokens mean the same with and without them.

use proc_macro2::{Delimiter, Group, Punct, Spacing, TokenStream, TokenTree};
use syn::{Expr, Type};

use super::{edit, generated_at, is_group, is_ident, is_punct};

pub fn make_groups_visible(tokens: TokenStream) -> TokenStream {
    edit(tokens, &|_| true, &mut |trees| {
        let mut is_changed = false;
        for index in (0..trees.len()).rev() {
            if let TokenTree::Group(group) = &trees[index]
                && group.delimiter() == Delimiter::None
                && let Some(visible) = visible(group, &trees[..index], &trees[index + 1..])
            {
                trees.splice(index..=index, visible);
                is_changed = true;
            }
        }
        is_changed
    })
}

/// What should stand in the group's place, unless it can stay.
fn visible(group: &Group, before: &[TokenTree], after: &[TokenTree]) -> Option<Vec<TokenTree>> {
    let mut inner: Vec<TokenTree> = group.stream().into_iter().collect();
    match inner.as_slice() {
        [.., last] if is_group(last, Delimiter::Brace) && is_whole_statement(before, after) => {
            return Some(inner);
        }
        [TokenTree::Group(_)] => return None,
        [] | [_] => return Some(inner),
        [first, ..] if is_ident(first, "let") => {
            let is_open =
                !inner.last().into_iter().chain(after.first()).any(|it| is_punct(it, ';'));
            inner.extend(is_open.then(|| Punct::new(';', Spacing::Alone).into()));
            return Some(inner);
        }
        _ if syn::parse2::<syn::Macro>(group.stream()).is_ok() => return Some(inner),
        _ => {}
    }
    let delimiter = match syn::parse2(group.stream()) {
        Ok(Type::TraitObject(_) | Type::ImplTrait(_)) => {
            let is_sum = inner.iter().any(|it| is_punct(it, '+'));
            (is_sum && follows_reference(before)).then_some(Delimiter::Parenthesis)?
        }
        ty if is_generic_argument(before, after) => ty.is_err().then_some(Delimiter::Brace)?,
        _ => binds_less_tightly(group, before, after).then_some(Delimiter::Parenthesis)?,
    };
    let mut visible = Group::new(delimiter, group.stream());
    visible.set_span(generated_at(&group.stream()));
    Some(vec![visible.into()])
}

/// Whether the group comes where a statement can begin, and another seems to follow at once.
fn is_whole_statement(before: &[TokenTree], after: &[TokenTree]) -> bool {
    let is_break = |it: &TokenTree| {
        is_punct(it, ';') || is_group(it, Delimiter::Brace) || is_group(it, Delimiter::None)
    };
    before.last().is_none_or(is_break)
        && after
            .first()
            .is_some_and(|next| !matches!(next, TokenTree::Punct(_)) && !is_ident(next, "as"))
}

fn follows_reference(before: &[TokenTree]) -> bool {
    before.iter().rev().take(4).any(|it| is_punct(it, '&') || is_punct(it, '*'))
}

/// Whether the group is a whole argument between the angle brackets of a type or a turbofish.
fn is_generic_argument(before: &[TokenTree], after: &[TokenTree]) -> bool {
    let is_one_of = |token: Option<&TokenTree>, [a, b]: [char; 2]| {
        token.is_some_and(|it| is_punct(it, a) || is_punct(it, b))
    };
    if !is_one_of(before.last(), ['<', ',']) || !is_one_of(after.first(), ['>', ',']) {
        return false;
    }
    let mut depth = 0;
    let opening = before.iter().rposition(|it| {
        depth += i32::from(is_punct(it, '>')) - i32::from(is_punct(it, '<'));
        depth < 0 || is_punct(it, ';')
    });
    let Some([.., head, bracket]) = opening.map(|at| &before[..=at]) else { return false };
    let is_type =
        |name: String| name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase);
    is_punct(bracket, '<')
        && (is_punct(head, ':')
            || before.last().is_some_and(|it| is_punct(it, '<'))
                && after.first().is_some_and(|it| is_punct(it, '>'))
            || is_type(head.to_string()))
}

/// Whether a neighbouring operator could take a part of the group for its operand.
fn binds_less_tightly(group: &Group, before: &[TokenTree], after: &[TokenTree]) -> bool {
    let is_joint = |token: &TokenTree, symbols: &str| {
        matches!(token, TokenTree::Punct(it)
            if it.spacing() == Spacing::Joint && symbols.contains(it.as_char()))
    };
    let is_operator =
        |token: &TokenTree, symbols: &str| symbols.chars().any(|it| is_punct(token, it));
    let follows_operator = match before {
        [.., first, last] if is_punct(last, '>') && is_joint(first, "=-") => false,
        [.., first, last] if is_punct(last, '=') => is_joint(first, "=<>!."),
        [.., last] => is_operator(last, "+-*/%&|^!<>@.") || is_ident(last, "mut"),
        [] => false,
    };
    let precedes_postfix = after.first().is_some_and(|next| {
        is_operator(next, ".?") && !is_joint(next, ".")
            || is_group(next, Delimiter::Parenthesis)
            || is_group(next, Delimiter::Bracket)
    });
    let precedes_operator = match after {
        [first, second, ..] if is_punct(first, '=') => {
            is_joint(first, "=") && is_punct(second, '=')
        }
        [first, ..] => is_operator(first, "+-*/%&|^!<>.") || is_ident(first, "as"),
        [] => false,
    };
    match syn::parse2(group.stream()) {
        Ok(Expr::Unary(_) | Expr::Reference(_)) => precedes_postfix,
        Ok(
            Expr::Assign(_)
            | Expr::Binary(_)
            | Expr::Break(_)
            | Expr::Cast(_)
            | Expr::Closure(_)
            | Expr::Range(_)
            | Expr::Return(_),
        ) => follows_operator || precedes_postfix || precedes_operator,
        Ok(Expr::Field(_)) => after.first().is_some_and(|it| is_group(it, Delimiter::Parenthesis)),
        _ => false,
    }
}
