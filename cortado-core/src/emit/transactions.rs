//! Regions that are one atomic step.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Emitter;
use super::arithmetic::Writer;

use super::names::{local, quiet};
use crate::ir::{Expr, FieldId, RegionId};
use crate::script;

impl Emitter<'_> {
    /// Applies the region's effect in one atomic step, if it is a transaction. The user's own
    /// statements then run on the values that the step found, for their result.
    pub fn transaction(&self, id: RegionId) -> Option<TokenStream> {
        let (region, script) =
            (&self.protocol.regions[id.0], self.plan.region(id).transaction.as_ref()?);
        let (this, word, call) = (local("this"), local("word"), local("call"));
        let writer = Writer { emitter: self, panics_in: Some(region) };
        let inputs = region.inputs(self.program).into_iter().flatten();
        let inputs = inputs
            .filter(|&var| script::mentions(script, &Expr::Var(var)))
            .map(|var| writer.input(var));
        let is_constant = |field: &FieldId| {
            !region.uses(*field) && script::mentions(script, &Expr::Field(*field))
        };
        let constants = self.program.field_ids().filter(is_constant).map(|field| {
            let reference = self.borrow(field, false);
            writer.read(field, &quote!(#this.region.state()), &quote!((#reference)))
        });
        let fields = || region.footprints.keys().copied();
        let atoms: Vec<Ident> = fields().map(|field| self.field_ident(field)).collect();
        let unpacked = fields().map(|field| writer.unpack(field, &word, true));
        let packed = fields().map(|field| {
            let ([start, end], value) = (self.bits(field), writer.field(field));
            quote!(#word = __rt::pack(#word, #start..#end, __rt::Scalar::to_bits(#value));)
        });
        let (first, actions, quiet) = (atoms.first()?, writer.actions(script), quiet());
        Some(quote! {
            #quiet
            let #word = #this.fields.#first.transact(#call, |mut #word| {
                #(#inputs)*
                #(#constants)*
                #(#unpacked)*
                #actions
                #(#packed)*
                #word
            });
            #(#this.fields.#atoms.replay(#word);)*
        })
    }
}
