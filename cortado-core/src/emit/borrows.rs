//! How a body comes by its references to the fields, and passes them on.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Expr;
use syn::visit::{self, Visit};

use super::Emitter;
use super::body::{Body, Mode};
use super::layout::Part;
use super::names::local;
use crate::access::is_compound;
use crate::ir::FieldId;
use crate::lower::Point;
use crate::syntax::{Method, MethodId, Monitor};

/// Fields, each with whether it is borrowed mutably.
pub type Uses = Vec<(FieldId, bool)>;

fn reference(mutable: bool) -> TokenStream {
    if mutable { quote!(&mut) } else { quote!(&) }
}

impl Emitter<'_> {
    /// The method of a cell or a key that lends the field for reading. With one lock that nobody shares
    /// either would do, and `get` does not need the type to be `Sync`.
    pub fn shared_borrow(&self, field: FieldId) -> TokenStream {
        let has_one_holder = || {
            matches!(self.plan.locks_of(self.program, &self.protocol.regions, field)[..], [lock]
                if !self.plan.is_shared(lock))
        };
        if self.program.field(field).plain_data && !self.monitor.is_whole && !has_one_holder() {
            quote!(__read)
        } else {
            quote!(get)
        }
    }

    /// The plain struct, from the running operation.
    fn borrow_whole(&self, mutable: bool) -> TokenStream {
        let (this, key) = (local("this"), self.key(Part::Whole));
        let borrow = if mutable { quote!(write) } else { quote!(get) };
        quote!(#this.fields.#key.#borrow(&#this.region))
    }

    /// A reference to the field or its handle, from the running operation.
    pub fn borrow(&self, field: FieldId, mutable: bool) -> TokenStream {
        let (this, name, reference) = (local("this"), self.field_ident(field), reference(mutable));
        if self.monitor.field(field).needs_no_lock() {
            self.lend_unguarded(&local("monitor"), field, &quote!(&#this.region))
        } else if self.monitor.is_whole {
            let whole = self.borrow_whole(mutable);
            quote!(#reference #whole.#name)
        } else if self.is_atomic(field) {
            quote!(#reference #this.fields.#name)
        } else if let Some(cell) = self.two_ended(field) {
            let key = self.key(cell);
            quote!(#reference #this.fields.#key.__handle(&#this.region))
        } else {
            let borrow = if mutable { quote!(write) } else { self.shared_borrow(field) };
            quote!(#this.fields.#name.#borrow(&#this.region))
        }
    }

    /// The buffers whose length a method asks.
    pub fn lengths(&self, method: &Method) -> impl Iterator<Item = FieldId> {
        method.usage.lengths.iter().copied().filter(|&field| self.monitor.field(field).is_buffer)
    }
}

impl Body<'_> {
    /// The local through which the body reaches a field.
    pub fn local_for(&self, field: FieldId) -> Ident {
        self.own_local(&format!("self_{}", self.emitter.field_label(field)))
    }

    pub fn length_for(&self, buffer: FieldId) -> Ident {
        self.own_local(&format!("len_of_{}", self.emitter.field_label(buffer)))
    }

    /// Where the handle on a ring or a queue is kept, for that local to refer to.
    fn slots_for(&self, ring: FieldId) -> Ident {
        local(&format!("slots_of_{}", self.emitter.field_label(ring)))
    }

    fn as_granted(&self, fields: impl IntoIterator<Item = FieldId>) -> Uses {
        fields.into_iter().map(|field| (field, self.method.mutable.contains(&field))).collect()
    }

    /// What comes before the statements of a method that has the running operation.
    pub fn prologue(&self) -> TokenStream {
        let (emitter, this) = (self.emitter, local("this"));
        let lengths = emitter.lengths(self.method).map(|field| {
            let (name, length) = (
                self.length_for(field),
                emitter.stored_length(&quote!(#this.region.state()), field),
            );
            quote!(let #name = #length;)
        });
        let all = self.as_granted(self.method.usage.effects.keys().copied());
        let borrows = match self.mode {
            Mode::AtEachUse => TokenStream::new(),
            _ if self.method.usage.may_wait() || emitter.cuts(self.id).next().is_some() => {
                self.declarations()
            }
            _ => self.borrow_anew(&all, true),
        };
        quote!(#(#lengths)* #borrows)
    }

    /// The locals of a method that waits or has cuts, which are set again after each.
    fn declarations(&self) -> TokenStream {
        let points = [Point::Entry(self.id), Point::Resume(self.id)]
            .into_iter()
            .chain(self.method.own.waits.iter().copied().map(Point::Wait))
            .chain(self.emitter.cuts(self.id).map(|(site, ..)| Point::Cut(self.id, site)));
        let borrowed: BTreeSet<FieldId> = points
            .filter_map(|point| self.emitter.borrows.get(&point))
            .flatten()
            .copied()
            .collect();
        // Dead code may name a field that nothing borrows, and must still know its type. So must the
        // target of an assignment, which is written before its value but borrowed after it.
        let targets = self.targets_of_waits();
        let is_dead = |field: &FieldId| {
            targets.contains(field)
                || !borrowed.contains(field) && self.is_named_outside_guards(*field)
        };
        let dead = self.as_granted(self.method.usage.effects.keys().copied().filter(is_dead));
        let all: BTreeSet<FieldId> =
            borrowed.into_iter().chain(dead.iter().map(|(field, _)| *field)).collect();
        let all = || all.iter().copied();
        let whole =
            (self.emitter.monitor.is_whole && all().next().is_some()).then(|| self.fields());
        let names =
            all().filter(|_| self.mode == Mode::Borrowed).map(|field| self.local_for(field));
        let slots = all()
            .filter(|&field| self.emitter.two_ended(field).is_some())
            .map(|field| self.slots_for(field));
        let names = whole.into_iter().chain(slots).chain(names);
        let dead = Some(self.borrow_anew(&dead, false)).filter(|it| !it.is_empty()).into_iter();
        let first = self.borrow_at(Point::Entry(self.id));
        quote!(#(let mut #names;)* #(if false { #dead })* #first)
    }

    /// The fields in the target of an assignment whose value may wait.
    fn targets_of_waits(&self) -> BTreeSet<FieldId> {
        struct Targets<'m>(&'m Monitor, BTreeSet<FieldId>);
        impl Visit<'_> for Targets<'_> {
            fn visit_expr(&mut self, expr: &Expr) {
                let usage = |expr| self.0.with_callees(self.0.scan(expr));
                if let Expr::Assign(syn::ExprAssign { left, right, .. })
                | Expr::Binary(syn::ExprBinary { left, right, .. }) = expr
                    && !matches!(expr, Expr::Binary(it) if !is_compound(it.op))
                    && usage(right).may_wait()
                {
                    self.1.extend(usage(left).effects.into_keys());
                }
                visit::visit_expr(self, expr);
            }
        }
        let mut targets = Targets(self.emitter.monitor, BTreeSet::new());
        targets.visit_block(&self.method.item.block);
        targets.1
    }

    fn is_named_outside_guards(&self, field: FieldId) -> bool {
        let mut callees =
            self.method.own.calls.keys().map(|&callee| self.emitter.monitor.method(callee));
        self.method.own.outside_guards.contains(&field)
            || callees.any(|it| !it.usage.may_wait() && it.usage.effects.contains_key(&field))
    }

    /// Borrows the fields that the code uses from `point` until it next waits.
    pub fn borrow_at(&self, point: Point) -> TokenStream {
        let fields = self.emitter.borrows.get(&point).filter(|_| self.mode != Mode::AtEachUse);
        let borrows =
            self.borrow_anew(&self.as_granted(fields.into_iter().flatten().copied()), false);
        // A wait ends the region, and with it the mark.
        let mark = self.is_marked.then(|| self.mark());
        quote!(#borrows #mark)
    }

    /// Sets the locals for `uses` from the running operation, and with `declare` declares them.
    pub fn borrow_anew(&self, uses: &Uses, declare: bool) -> TokenStream {
        let (emitter, binding) = (self.emitter, declare.then(|| quote!(let)));
        let whole = (emitter.monitor.is_whole && !uses.is_empty()).then(|| {
            let (fields, borrow) = (
                self.fields(),
                emitter.borrow_whole(!self.in_guard && !self.method.mutable.is_empty()),
            );
            quote!(#binding #fields = #borrow;)
        });
        let parts = uses.iter().filter(|_| self.mode != Mode::Whole).map(|&(field, mutable)| {
            let (name, reference) = (self.local_for(field), reference(mutable));
            match emitter.two_ended(field) {
                Some(cell) if !declare => {
                    let (this, slots, key) =
                        (local("this"), self.slots_for(field), emitter.key(cell));
                    quote! {
                        #slots = #this.fields.#key.__handle(&#this.region);
                        #name = #reference #slots;
                    }
                }
                _ => {
                    let from =
                        self.in_mode(if whole.is_some() { Mode::Whole } else { Mode::AtEachUse });
                    let borrow = from.reborrow(field, mutable);
                    quote!(#binding #name = #borrow;)
                }
            }
        });
        quote!(#whole #(#parts)*)
    }

    /// Declares the locals through which `inner` reaches `uses`, from this body's.
    pub fn lend_to(&self, inner: &Self, uses: Uses) -> TokenStream {
        if inner.mode == Mode::Whole {
            let (fields, borrow) =
                (inner.fields(), self.reborrow_whole(uses.iter().any(|(_, mutable)| *mutable)));
            return quote!(let #fields = #borrow;);
        }
        let borrows = uses.into_iter().map(|(field, mutable)| {
            let (name, borrow) = (inner.local_for(field), self.reborrow(field, mutable));
            quote!(let #name = #borrow;)
        });
        borrows.collect()
    }

    /// Another reference to the field or its handle.
    pub fn reborrow(&self, field: FieldId, mutable: bool) -> TokenStream {
        let reference = reference(mutable);
        match self.mode {
            Mode::AtEachUse => self.emitter.borrow(field, mutable),
            Mode::Whole => {
                let (fields, name) = (self.fields(), self.emitter.field_ident(field));
                quote!(#reference #fields.#name)
            }
            _ => {
                let name = self.local_for(field);
                quote!(#reference *#name)
            }
        }
    }

    fn reborrow_whole(&self, mutable: bool) -> TokenStream {
        let (fields, reference) = (self.fields(), reference(mutable));
        if self.mode == Mode::AtEachUse {
            self.emitter.borrow_whole(mutable)
        } else {
            quote!(#reference *#fields)
        }
    }

    /// What a call of `callee` passes after its own arguments. One that waits gets the running
    /// operation, to borrow from anew after each wait. Any other gets just the fields that it names.
    pub fn arguments(&self, callee: MethodId) -> Vec<TokenStream> {
        let (callee, call, this) =
            (self.emitter.monitor.method(callee), local("call"), local("this"));
        let mut arguments = vec![quote!(#call)];
        if callee.usage.may_wait() {
            arguments.push(quote!(&mut *#this));
        } else if callee.usage.reaches_all {
            arguments.push(self.reborrow_whole(!callee.mutable.is_empty()));
        } else {
            let lengths = self.emitter.lengths(callee).map(|field| self.length_for(field));
            arguments.extend(lengths.map(|length| quote!(#length)));
            let fields = callee.usage.effects.keys();
            arguments
                .extend(fields.map(|&field| self.reborrow(field, callee.mutable.contains(&field))));
        }
        arguments
    }

    /// The parameters that take those arguments. The references live for `lifetime`.
    pub fn parameters(&self, lifetime: Option<&syn::Lifetime>) -> Vec<syn::FnArg> {
        let (emitter, method, call) = (self.emitter, self.method, local("call"));
        let guarded = lifetime.filter(|_| !method.is_operation);
        let reference =
            |mutable: bool| if mutable { quote!(&#guarded mut) } else { quote!(&#guarded) };
        let mut parameters = vec![(call, quote!(&), quote!(__Call))];
        if method.usage.may_wait() {
            let (operation, arguments) =
                (emitter.companion("Operation"), emitter.block_arguments());
            parameters.push((
                local("this"),
                reference(true),
                quote!(#operation<'_, #(#arguments),*>),
            ));
        } else if method.usage.reaches_all {
            parameters.push((
                self.fields(),
                reference(!method.mutable.is_empty()),
                emitter.in_block("Fields"),
            ));
        } else {
            let length =
                |field| (self.length_for(field), quote!(), quote!(::core::primitive::usize));
            parameters.extend(emitter.lengths(method).map(length));
            parameters.extend(method.usage.effects.keys().map(|&field| {
                let ty = &emitter.block.field_types[field.0];
                let ty = emitter.handle_type(field, ty, &quote!('_)).unwrap_or_else(|| quote!(#ty));
                let reference = match emitter.monitor.field(field).needs_no_lock() {
                    true => quote!(&#lifetime),
                    false => reference(method.mutable.contains(&field)),
                };
                (self.local_for(field), reference, ty)
            }));
        }
        parameters
            .into_iter()
            .map(|(name, reference, ty)| syn::parse_quote!(#name: #reference #ty))
            .collect()
    }
}
