//! The source of a batch: each monitor as a plain struct, as it is, and under one lock.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, FnArg, ImplItemFn, Stmt, Type, Visibility, parse_quote};

use crate::monitor::{Monitor, wait_arguments};
use crate::rustc;

const OPTIONS: [&str; 2] = ["fine", "single"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parts {
    /// Only the plain structs, which shows whether the source is valid Rust.
    Plain,
    All,
}

pub fn batch(monitors: &[Monitor], parts: Parts) -> String {
    let support = rustc::include(&["random", "arguments", "executor", "compiled/harness"]);
    let names: Vec<_> = (0..monitors.len()).map(|index| format_ident!("case_{index}")).collect();
    let cases = monitors.iter().map(|monitor| case(monitor, parts));
    let file = parse_quote! {
        #![allow(warnings, arithmetic_overflow, unconditional_panic)]
        #support
        #(mod #names { #cases })*
        fn main() -> std::process::ExitCode {
            cortado::__private::stop_watching_guards();
            harness::main(&[#(#names::CASE),*])
        }
    };
    prettyplease::unparse(&file)
}

pub fn operations(monitor: &Monitor) -> impl Iterator<Item = &ImplItemFn> {
    monitor.methods().filter(|it| it.sig.receiver().is_some() && is_public(it))
}

fn is_public(method: &ImplItemFn) -> bool {
    !matches!(method.vis, Visibility::Inherited)
}

fn case(monitor: &Monitor, parts: Parts) -> TokenStream {
    let name = &monitor.item.ident;
    let parameters: Vec<_> = monitor.item.generics.type_params().map(|it| &it.ident).collect();
    let prelude = quote! {
        use crate::arguments::Argument;
        use crate::harness::{self, Call};
        use crate::random::Random;
        #(type #parameters = u64;)*
    };
    let [plain_call, call] = [false, true].map(|may_suspend| {
        let calls = operations(monitor).enumerate().map(|(index, method)| {
            let (name, arguments) = (&method.sig.ident, arguments(method));
            let mut call = quote!(Self::#name(self, #arguments));
            if may_suspend && method.sig.asyncness.is_some() {
                call = quote!(crate::executor::block_on(#call, std::thread::park));
            }
            quote!(#index => format!("{:?}", #call),)
        });
        quote! {
            let random = &mut Random::new(call.seed);
            match call.operation { #(#calls)* _ => unreachable!() }
        }
    });
    let initial = monitor.methods().find(|it| it.sig.ident == "new").map(arguments);
    let options = if parts == Parts::All { &OPTIONS[..] } else { &[] };
    let modules: Vec<_> = options.iter().map(|it| format_ident!("{it}")).collect();
    let variants = options.iter().map(|locking| {
        let mut variant = monitor.clone();
        variant.arguments.extend(quote!(locking = #locking));
        quote! {
            #prelude
            use cortado::implicit_monitor;
            #variant
            impl harness::Shared for #name<#(#parameters),*> {
                fn call(&self, call: Call) -> String { #call }
                fn poisoned(&self) -> bool { cortado::Monitor::is_poisoned(self) }
            }
            pub fn construct(random: &mut Random) -> Box<dyn harness::Shared> {
                Box::new(#name::<#(#parameters),*>::new(#initial))
            }
        }
    });
    let (plain, poisons, is_fair) =
        (plain(monitor), monitor.poisons(), mentions(&monitor.block, "fair"));
    let operations = operations(monitor).map(|it| it.sig.ident.to_string());
    quote! {
        mod plain {
            #prelude
            #plain
            impl harness::Plain for #name {
                fn call(&mut self, call: Call) -> String { #plain_call }
                fn duplicate(&self) -> Box<dyn harness::Plain> { Box::new(self.clone()) }
            }
            pub fn construct(random: &mut Random) -> Box<dyn harness::Plain> {
                Box::new(#name::new(#initial))
            }
        }
        #(mod #modules { #variants })*
        pub const CASE: crate::harness::Case = crate::harness::Case {
            operations: &[#(#operations),*],
            poisons: #poisons,
            is_fair: #is_fair,
            plain: plain::construct,
            monitors: &[#((#options, #modules::construct)),*],
        };
    }
}

/// Code that draws the method's arguments from `random`.
pub fn arguments(method: &ImplItemFn) -> TokenStream {
    let types = method.sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(input) => Some(&*input.ty),
        FnArg::Receiver(_) => None,
    });
    let arguments = types.map(|ty| match ty {
        // A constructor allocates that many slots.
        _ if method.sig.receiver().is_none() && ty.to_token_stream().to_string() == "usize" => {
            quote!(random.below(4))
        }
        Type::Reference(reference) => match &*reference.elem {
            Type::Slice(_) => quote!(&mut <Vec<_> as Argument>::draw(random)),
            ty => quote!(&mut <#ty as Argument>::draw(random)),
        },
        ty => quote!(<#ty as Argument>::draw(random)),
    });
    quote!(#(#arguments),*)
}

/// The monitor with no macro and no type parameters.
fn plain(monitor: &Monitor) -> TokenStream {
    let Monitor { mut item, mut block, context, .. } = monitor.clone();
    let name = &item.ident;
    *block.self_ty = parse_quote!(#name);
    (item.generics, block.generics) = Default::default();
    item.attrs = vec![parse_quote!(#[derive(Clone, Debug)])];
    Sequential.visit_item_impl_mut(&mut block);
    quote!(#(#context)* #item #block)
}

struct Sequential;

impl Sequential {
    fn wait(call: &syn::Macro) -> Option<Expr> {
        if call.path.is_ident("unlocked") {
            // Others can only run before it or after it, since it names no field.
            let body = &call.tokens;
            return Some(parse_quote!(({ harness::switch(self); #body })));
        }
        let arguments = wait_arguments(call)?;
        let guard = arguments.first()?;
        Some(match arguments.iter().skip(1).any(|it| mentions(it, "timeout")) {
            false => parse_quote!(({ harness::switch(self); harness::require(#guard) })),
            true => parse_quote!(({ harness::switch(self); #guard })),
        })
    }

    fn bound(body: &mut Block) {
        body.stmts.insert(0, parse_quote!(harness::iterate();));
    }
}

impl VisitMut for Sequential {
    fn visit_impl_item_fn_mut(&mut self, method: &mut ImplItemFn) {
        if method.sig.receiver().is_some() && is_public(method) {
            method.sig.inputs[0] = parse_quote!(&mut self);
        }
        method.sig.asyncness = None;
        visit_mut::visit_impl_item_fn_mut(self, method);
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if let Stmt::Macro(call) = statement
            && let Some(Expr::Binary(chain)) =
                wait_arguments(&call.mac).and_then(|it| it.into_iter().next())
            && let Expr::Let(syn::ExprLet { pat, expr, .. }) = &*chain.left
        {
            *statement = parse_quote!(let #pat = ({ harness::switch(self); harness::require(if #chain { true } else { false }); #expr }) else { unreachable!() };);
        } else if let Stmt::Macro(call) = statement
            && let Some(wait) = Self::wait(&call.mac)
        {
            *statement = Stmt::Expr(wait, call.semi_token);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Macro(call) => *expr = Self::wait(&call.mac).unwrap_or(expr.clone()),
            Expr::ForLoop(it) => Self::bound(&mut it.body),
            Expr::While(it) => Self::bound(&mut it.body),
            Expr::Loop(it) => Self::bound(&mut it.body),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

fn mentions(code: &impl ToTokens, word: &str) -> bool {
    code.to_token_stream().to_string().split(|it: char| !it.is_alphanumeric()).any(|it| it == word)
}
