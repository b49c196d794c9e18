//! Where a region takes and releases locks between two statements.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt};

use super::Emitter;
use super::body::Body;
use super::names::local;
use crate::access::cuts;
use crate::ir::{NodeId, RegionId};
use crate::lower::Point;
use crate::plan::Cut;
use crate::syntax::MethodId;

impl Emitter<'_> {
    /// The method's cuts that the plan uses, each with the index of its site.
    pub fn cuts(&self, method: MethodId) -> impl Iterator<Item = (usize, NodeId, &Cut)> {
        self.lowered.borrows.cuts().filter_map(move |(node, point)| match point {
            Point::Cut(of, site) if of == method => {
                Some((site, node, self.plan.regions.iter().find_map(|it| it.cuts.get(&node))?))
            }
            _ => None,
        })
    }

    /// Whether the region may have to signal `queue` for what it does from `cut`, or from its start,
    /// until the next cut that the plan uses.
    pub fn owes(&self, id: RegionId, cut: Option<NodeId>, queue: usize) -> bool {
        let (sections, plan) = (&self.protocol.regions[id.0].sections, self.plan.region(id));
        let concerns = |index: usize| self.plan.concerns(self.program, &sections[index], queue);
        if plan.cuts.is_empty() || !(0..sections.len()).any(concerns) {
            return cut.is_none();
        }
        let mut reached = Vec::from_iter(sections.iter().position(|it| it.cut == cut));
        for (index, section) in sections.iter().enumerate() {
            if plan.cut(section).is_none()
                && reached.iter().any(|&it| sections[it].next.contains(&index))
            {
                reached.push(index);
            }
        }
        reached.into_iter().any(concerns)
    }
}

impl Body<'_> {
    /// `block` is a copy of the method's.
    pub fn insert_cuts(&self, block: &mut syn::Block) {
        if self.emitter.cuts(self.id).next().is_some() {
            let sites = cuts::sites(self.emitter.monitor, self.id, block);
            let code = self
                .emitter
                .cuts(self.id)
                .map(|(site, node, cut)| (sites[site].before, self.cross(site, node, cut)));
            Insert(code.collect()).visit_block_mut(block);
        }
    }

    fn cross(&self, site: usize, node: NodeId, cut: &Cut) -> TokenStream {
        let ([this, plan], own, name) =
            (["this", "plan"].map(local), self.emitter.own_type(), self.emitter.cut_name(node));
        let take = (!cut.takes.is_empty()).then(|| self.begin(&quote!(#plan)));
        let release = (!cut.releases.is_empty()).then(|| quote!(#this.region.let_go(#own::#name);));
        let borrows = self.borrow_at(Point::Cut(self.id, site));
        quote!(let #plan = #this.region.cross(#own::#name); #take #release #borrows)
    }
}

/// The code to put before the syntax at each address.
struct Insert(BTreeMap<usize, TokenStream>);

fn statement(code: TokenStream) -> Stmt {
    Stmt::Expr(Expr::Verbatim(code), None)
}

impl VisitMut for Insert {
    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let code = Vec::from_iter(block.stmts.iter().map(|it| self.0.remove(&cuts::address(it))));
        visit_mut::visit_block_mut(self, block);
        let pairs = code.into_iter().zip(std::mem::take(&mut block.stmts));
        block.stmts =
            pairs.flat_map(|(code, own)| code.map(statement).into_iter().chain([own])).collect();
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        let code = self.0.remove(&cuts::address(&*arm.body));
        visit_mut::visit_arm_mut(self, arm);
        if let Some(code) = code {
            let stmts = vec![statement(code), Stmt::Expr((*arm.body).clone(), None)];
            let block = syn::Block { brace_token: Default::default(), stmts };
            *arm.body = Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block });
        }
    }
}
