//! The plan of each region, as named constants.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Emitter;
use super::names::{mask, number, quiet};
use crate::ir::{NodeId, RegionId, Start};
use crate::plan::Wake;

fn constant(label: &str) -> Ident {
    format_ident!("__{}", label.to_uppercase())
}

fn set(labels: &[String], members: impl IntoIterator<Item = usize>) -> TokenStream {
    let members: Vec<Ident> = members.into_iter().map(|member| constant(&labels[member])).collect();
    if members.is_empty() { quote!(0) } else { quote!(#(#members)|*) }
}

impl Emitter<'_> {
    fn lock_set(&self, locks: impl IntoIterator<Item = usize>) -> TokenStream {
        set(&self.protocol.labels.locks, locks)
    }

    pub fn queue_set(&self, queues: impl IntoIterator<Item = usize>) -> TokenStream {
        set(&self.protocol.labels.queues, queues)
    }

    /// A region's plan. As an associated constant, it cannot be shadowed by an item in a body.
    pub fn plan_of(&self, id: RegionId) -> TokenStream {
        let (own, name) = (self.own_type(), self.plan_name(id));
        quote!(#own::#name)
    }

    pub fn cut_name(&self, cut: NodeId) -> Ident {
        format_ident!("__CUT_{}", self.program.cuts.iter().position(|&it| it == cut).unwrap_or(0))
    }

    /// The queues that the region's first section signals, or the one after `cut`.
    fn wakes(&self, id: RegionId, cut: Option<NodeId>) -> TokenStream {
        let [one, all] = [Wake::One, Wake::All].map(|wake| {
            let signals = self
                .plan
                .region(id)
                .signals
                .iter()
                .filter(|(queue, it)| **it == wake && self.owes(id, cut, **queue));
            self.queue_set(signals.map(|(&queue, _)| queue))
        });
        quote!(wake_one: #one, wake_all: #all)
    }

    fn plan_name(&self, id: RegionId) -> Ident {
        let (role, name) = match self.protocol.regions[id.0].start {
            Start::Entry(index) => ("ENTER", self.program.operations[index].name.as_str()),
            Start::Wait(wait) => {
                let instance = self.program.waits[wait.0].instances.first();
                (
                    "WAIT_IN",
                    instance.map_or("", |it| self.program.statement(it.node).method.as_str()),
                )
            }
        };
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_").to_uppercase();
        format_ident!("__{role}_{name}_{}", id.0)
    }

    pub fn region_constants(&self) -> TokenStream {
        let labels = &self.protocol.labels;
        let bits = [&labels.locks, &labels.queues]
            .into_iter()
            .flat_map(|it| it.iter().enumerate())
            .map(|(index, label)| {
                let (name, index) = (constant(label), number(index));
                quote!(const #name: ::core::primitive::u64 = 1 << #index;)
            });
        let confirmation = self.confirmation();
        let provided =
            confirmation.is_some().then(|| quote!(.provided(Self::__NAMES_ARE_STANDARD)));
        let plans = self.plan.regions.iter().enumerate().map(|(index, plan)| {
            let id = RegionId(index);
            let buffered = self
                .plan
                .atomic_fields()
                .enumerate()
                .filter(|(_, field)| plan.buffered.contains(field));
            let sleeps_on = self.queue_set(
                self.protocol.regions[index].wait().and_then(|wait| self.plan.queue_of(wait)),
            );
            let buffered = mask(buffered.map(|(index, _)| index));
            let unseen = self.queue_set(
                plan.signals.keys().copied().filter(|_| self.protocol.regions[index].writes_unseen),
            );
            let (name, wakes) = (self.plan_name(id), self.wakes(id, None));
            let (locks, shared) =
                (self.lock_set(plan.first_locks()), self.lock_set(plan.shared.clone()));
            let tested = self.queue_set(plan.tested.iter().copied());
            let cuts = plan.cuts.iter().map(|(&node, cut)| {
                let (name, wakes) = (self.cut_name(node), self.wakes(id, Some(node)));
                let [takes, releases] =
                    [&cut.takes, &cut.releases].map(|it| self.lock_set(it.clone()));
                quote! {
                    const #name: __rt::Cut =
                        __rt::Cut { takes: #takes, releases: #releases, #wakes } #provided;
                }
            });
            quote! {
                const #name: __rt::RegionPlan = __rt::RegionPlan {
                    locks: #locks,
                    shared: #shared,
                    sleeps_on: #sleeps_on,
                    #wakes,
                    tested: #tested,
                    buffered: #buffered,
                    unseen: #unseen,
                } #provided;
                #(#cuts)*
            }
        });
        let (header, quiet) = (self.own_header(), quiet());
        quote! {
            #(#bits)*
            #quiet
            #header {
                #confirmation
                #(#plans)*
            }
        }
    }
}
