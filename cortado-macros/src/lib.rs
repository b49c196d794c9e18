//! The procedural macros of `cortado`. Depend on that crate, not on this
//! one. Everything but token plumbing is in `cortado-core`.

use proc_macro::{Span, TokenStream};

#[proc_macro_attribute]
pub fn implicit_monitor(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let site = Span::call_site();
    cortado_core::attribute(arguments.into(), item.into(), (site.line(), site.column())).into()
}

#[proc_macro]
pub fn waituntil(_: TokenStream) -> TokenStream {
    cortado_core::stray("waituntil").into()
}

#[proc_macro]
pub fn unlocked(_: TokenStream) -> TokenStream {
    cortado_core::stray("unlocked").into()
}

#[doc(hidden)]
#[proc_macro]
pub fn quote_source(input: TokenStream) -> TokenStream {
    cortado_core::quote_source(input.into()).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn expand(input: TokenStream) -> TokenStream {
    cortado_core::expand(input.into()).into()
}
