//! The stages, in order.

use std::sync::Arc;

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{Item, LitStr};

use crate::access::{call_graph, held_slots};
use crate::host::Host;
use crate::ir::{FieldId, FieldKind, Program};
use crate::lower::{Lowered, lower};
use crate::options::Locking;
use crate::source::Source;
use crate::syntax::{self, Caution, Errors, Monitor, lints};
use crate::{editor, emit, handshake, normalize, tokens, validate};

pub use crate::memo::synthesize_once;
pub use crate::protocol::{Protocol, synthesize};

/// What the carrier's call expands to. That begins with the name of the struct's attribute.
pub fn expand(input: TokenStream) -> TokenStream {
    let parser =
        |input: ParseStream<'_>| Ok((input.parse::<Option<LitStr>>()?, input.parse::<Source>()?));
    match parser.parse2(input) {
        Ok((Some(carrier), source))
            if Host::current() != Host::Editor && !handshake::is_first_block(carrier.value()) =>
        {
            syn::parse2(source.block).map_or_else(tokens::report, emit::stray_block)
        }
        Ok((_, source)) => source.expand(),
        Err(error) => tokens::report(error),
    }
}

/// A monitor, and all that has been found out about it.
struct Compiled {
    monitor: Monitor,
    lowered: Lowered,
    protocol: Arc<Protocol>,
}

/// The pipeline, up to the emitter.
fn compile(arguments: &TokenStream, item: &Item, items: Vec<Item>) -> syn::Result<Compiled> {
    let mut errors = Errors::default();
    let mut monitor = syntax::parse(arguments.clone(), item, items, &mut errors)?;
    normalize::normalize(&mut monitor, &mut errors);
    call_graph::summarize(&mut monitor);
    validate::check(&monitor, &mut errors);
    errors.finish()?;

    let lowered = lower(&monitor);
    let resizable = lowered.doubtful_buffers(&monitor);
    if may_have_ring(&lowered.program) {
        let protocol = solve(&monitor, &lowered)?;
        let is_ring = |&buffer: &FieldId| protocol.plan.ring_of(buffer).is_some();
        if !protocol.plan.rings.is_empty() && resizable.iter().all(is_ring) {
            return Ok(Compiled { monitor, lowered, protocol });
        }
    }
    compile_with(monitor, Caution { doubts_idioms: true, resizable })
}

fn compile_with(mut monitor: Monitor, caution: Caution) -> syn::Result<Compiled> {
    monitor.caution = caution;
    call_graph::summarize(&mut monitor);
    let lowered = lower(&monitor);
    Ok(Compiled { protocol: solve(&monitor, &lowered)?, monitor, lowered })
}

fn solve(monitor: &Monitor, lowered: &Lowered) -> syn::Result<Arc<Protocol>> {
    synthesize_once(&lowered.program).map_err(|cause| {
        let message = format!("internal error in cortado: {cause}; please report it");
        syn::Error::new(monitor.item.ident.span(), message)
    })
}

/// A ring takes a buffer, a counter and two indices.
fn may_have_ring(program: &Program) -> bool {
    let kinds = || program.fields.iter().map(|field| field.kind);
    cfg!(feature = "z3")
        && program.options.locking == Locking::Fine
        && kinds().any(|kind| matches!(kind, FieldKind::Buffer { may_be_ring: true, .. }))
        && kinds().filter(|kind| matches!(kind, FieldKind::Scalar { .. })).count() >= 3
}

impl Compiled {
    fn description(&self) -> emit::Description {
        emit::Description::new(&self.monitor, &self.lowered.program, &self.protocol)
    }

    fn emit(self, host: Host) -> syn::Result<TokenStream> {
        let description = self.description();
        let Self { monitor, lowered, protocol } = match host {
            Host::Compiler | Host::Editor => self,
            // Every field stays a place, as the lints expect it to be.
            Host::Linter => {
                let fields = self.lowered.program.field_ids();
                let resizable = fields
                    .filter(|&it| !held_slots::is_measured_while_held(&self.monitor, it))
                    .collect();
                let mut monitor = self.monitor;
                monitor.settings.options.locking = Locking::Single;
                compile_with(monitor, Caution { doubts_idioms: true, resizable })?
            }
        };
        Ok(emit::monitor(&monitor, &lowered, &protocol, &description, host == Host::Linter))
    }
}

impl Source {
    /// The monitor, or errors followed by a stand-in that has the same shape.
    pub fn expand(&self) -> TokenStream {
        if let Some(again) = self.resolve_one_condition() {
            return again;
        }
        let (host, krate) = (Host::current(), self.krate());
        if host == Host::Editor {
            return editor::analysis(
                self,
                self.compiled().ok().map(|it| it.description()).as_ref(),
            );
        }
        let expansion = match self.items() {
            Ok((Some(item), items)) => {
                let (receipt, compiled) =
                    (handshake::receipt(&item), compile(&self.arguments, &item, items.clone()));
                let monitor = compiled
                    .and_then(|it| it.emit(host))
                    .unwrap_or_else(|error| emit::stand_in(&krate, Some(error), Some(item), items));
                quote!(#monitor #receipt)
            }
            // With no item, the struct's attribute has already reported an error.
            Ok((None, items)) => emit::stand_in(&krate, None, None, items),
            Err(error) => tokens::report(error),
        };
        if lints::allows(&self.item, "") || lints::allows(&self.block, "") {
            lints::strip(expansion)
        } else {
            expansion
        }
    }

    /// The IR of a monitor that has no `cfg`.
    pub fn program(&self) -> syn::Result<Program> {
        Ok(self.compiled()?.lowered.program)
    }

    /// The monitor's code for the IR and the protocol that `tamper` makes of the right ones. Nothing
    /// checks them, which lets tests show that memory safety does not rest on either.
    pub fn expand_unchecked(
        &self,
        tamper: impl FnOnce(&mut Program, &mut Protocol),
    ) -> syn::Result<TokenStream> {
        let Compiled { monitor, mut lowered, protocol } = self.compiled()?;
        let mut protocol = Protocol::clone(&protocol);
        tamper(&mut lowered.program, &mut protocol);
        Compiled { monitor, lowered, protocol: Arc::new(protocol) }.emit(Host::Compiler)
    }

    fn compiled(&self) -> syn::Result<Compiled> {
        let (item, items) = self.items()?;
        let item = item.ok_or_else(|| syn::Error::new_spanned(&self.block, "expected a struct"))?;
        compile(&self.arguments, &item, items)
    }
}
