//! What a program, and its documentation, can learn of the protocol.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, parse_quote};

use super::names::{mask, number};
use crate::ir::{Program, Region};
use crate::protocol::Protocol;
use crate::syntax::Monitor;

pub struct Description {
    report: String,
    /// The value of `Monitor::PROTOCOL`.
    pub(super) constant: TokenStream,
}

impl Description {
    pub fn new(monitor: &Monitor, program: &Program, protocol: &Protocol) -> Self {
        let Protocol { plan, report, dot, .. } = protocol;
        let atomics = plan.atomic_scalars(program).map(|field| &program.field(field).name);
        let operations = program.operations.iter().enumerate().filter(|(_, it)| !it.derived).map(
            |(index, operation)| {
                let (name, ways) = (&operation.name, ways(program, protocol, index));
                quote!((#name, &[#(#ways),*]))
            },
        );
        let owners = monitor.methods.iter().filter(|it| it.receiver.is_owner()).map(|it| it.name());
        let (krate, locks) = (&monitor.settings.krate, number(plan.locks));
        let constant = quote! {
            #krate::__private::protocol(#locks, &[#(#atomics),*], &[#(#operations,)* #((#owners, &[(0, 0)]),)*], #report, #dot)
        };
        Self { report: report.clone(), constant }
    }

    /// The report, to follow the user's `attributes` on the struct.
    pub fn documentation(&self, attributes: &[Attribute]) -> Vec<Attribute> {
        let report = &self.report;
        // A fence longer than any run of backticks inside keeps the user's text from becoming Markdown.
        let fence =
            "`".repeat(report.split(|c| c != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
        let text = format!(
            "\n <details><summary>Synchronization protocol</summary>\n\n {fence}text\n {}\n {fence}\n\n </details>",
            report.trim_end().replace('\n', "\n ")
        );
        // The report must not become the summary line.
        let summary = (!attributes.iter().any(|it| it.path().is_ident("doc")))
            .then(|| parse_quote!(#[doc = " An implicit monitor."]));
        summary
            .into_iter()
            .chain([parse_quote!(#[doc = ""]), parse_quote!(#[doc = #text])])
            .collect()
    }
}

/// For each way through an operation, the locks that it takes, and those that it takes exclusively.
fn ways(
    program: &Program,
    Protocol { plan, regions, .. }: &Protocol,
    operation: usize,
) -> Vec<TokenStream> {
    const MAX_WAYS: usize = 64;
    let mut ways = BTreeSet::from([(BTreeSet::new(), BTreeSet::new())]);
    for id in Region::of_operation(program, operation) {
        let region = plan.region(id);
        let own =
            Some(region.ways(&regions[id.0])).filter(|own| own.len() * ways.len() <= MAX_WAYS);
        let own = own.unwrap_or_else(|| BTreeSet::from([region.locks.iter().copied().collect()]));
        let joined = ways.iter().flat_map(|(locks, exclusive)| {
            own.iter().map(move |own| (locks | own, exclusive | &(own - &region.shared)))
        });
        ways = joined.collect();
    }
    ways.into_iter()
        .map(|(locks, exclusive)| {
            let [locks, exclusive] = [locks, exclusive].map(mask);
            quote!((#locks, #exclusive))
        })
        .collect()
}
