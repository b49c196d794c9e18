//! Shared, simplified terms of linear integer arithmetic.

use std::collections::HashMap;

use crate::ir::{BinaryOp, ConstId, FieldId, IntType, NodeId, Type, VarId, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Bool(bool),
    Int(i128),
    Symbol(Symbol, Type),
    Not(Term),
    And(Term, Term),
    /// If the first, then the second, else the third.
    Choose(Term, Term, Term),
    Add(Term, Term),
    Scale(i128, Term),
    AtMost(Term, Term),
    Equal(Term, Term),
}

/// Tells apart the unknowns of different threads in one formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Thread {
    This,
    Other,
    Waiter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// A field's value in the state from which regions start.
    Field(FieldId),
    Const(ConstId),
    /// `isize::MAX`.
    PointerMax,
    /// Whether overflow panics.
    OverflowChecks,
    /// A variable's value at the start of a region.
    Input(Thread, VarId),
    /// The numbered unknown of a node.
    At(Thread, NodeId, usize),
    /// The result of an operation that linear arithmetic cannot express.
    Result(Option<BinaryOp>, Term, Term),
}

#[derive(Default)]
pub struct Terms {
    forms: Vec<Form>,
    /// For each term, how many products it has nested in one another.
    products: Vec<u32>,
    known: HashMap<Form, Term>,
}

impl Terms {
    pub fn form(&self, term: Term) -> Form {
        self.forms[term.0]
    }

    pub fn nested_products(&self, term: Term) -> u32 {
        self.products[term.0]
    }

    fn intern(&mut self, form: Form) -> Term {
        *self.known.entry(form).or_insert_with(|| {
            let deepest = form.parts().iter().map(|part| self.products[part.0]).max().unwrap_or(0);
            let is_number = matches!(form, Form::Choose(..) | Form::Add(..) | Form::Scale(..));
            let is_product = matches!(form, Form::Scale(factor, _) if factor.abs() > 2);
            self.products.push(if is_number { deepest + u32::from(is_product) } else { 0 });
            self.forms.push(form);
            Term(self.forms.len() - 1)
        })
    }

    pub fn bool(&mut self, value: bool) -> Term {
        self.intern(Form::Bool(value))
    }

    pub fn int(&mut self, value: i128) -> Term {
        self.intern(Form::Int(value))
    }

    pub fn symbol(&mut self, symbol: Symbol, ty: Type) -> Term {
        self.intern(Form::Symbol(symbol, ty))
    }

    pub fn not(&mut self, term: Term) -> Term {
        match self.form(term) {
            Form::Bool(value) => self.bool(!value),
            Form::Not(inner) => inner,
            _ => self.intern(Form::Not(term)),
        }
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        match (self.form(a), self.form(b)) {
            (Form::Bool(true), _) | (_, Form::Bool(false)) => b,
            (Form::Bool(false), _) | (_, Form::Bool(true)) => a,
            (x, y) if x == Form::Not(b) || y == Form::Not(a) => self.bool(false),
            _ if a == b => a,
            _ => self.intern(Form::And(a, b)),
        }
    }

    /// `a` and not `b`.
    pub fn without(&mut self, a: Term, b: Term) -> Term {
        let b = self.not(b);
        self.and(a, b)
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        // The two sides of a branch, met again.
        if let (Form::And(p, x), Form::And(q, y)) = (self.form(a), self.form(b))
            && p == q
            && self.not(x) == y
        {
            return p;
        }
        let not_a = self.not(a);
        let neither = self.without(not_a, b);
        self.not(neither)
    }

    pub fn all(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let start = self.bool(true);
        terms.into_iter().fold(start, |all, term| self.and(all, term))
    }

    pub fn any(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let start = self.bool(false);
        terms.into_iter().fold(start, |any, term| self.or(any, term))
    }

    pub fn choose(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        match self.form(condition) {
            _ if then == otherwise => then,
            Form::Bool(value) => {
                if value {
                    then
                } else {
                    otherwise
                }
            }
            _ => self.intern(Form::Choose(condition, then, otherwise)),
        }
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        match (self.form(a), self.form(b)) {
            (Form::Int(a), Form::Int(b)) => self.int(a + b),
            (Form::Int(0), _) => b,
            (_, Form::Int(0)) => a,
            _ => self.intern(Form::Add(a, b)),
        }
    }

    pub fn offset(&mut self, term: Term, amount: i128) -> Term {
        let amount = self.int(amount);
        self.add(term, amount)
    }

    pub fn scale(&mut self, factor: i128, term: Term) -> Term {
        match self.form(term) {
            Form::Int(value) if factor.abs() < 1 << 32 && value.abs() < 1 << 80 => {
                self.int(factor * value)
            }
            _ => self.intern(Form::Scale(factor, term)),
        }
    }

    pub fn sub(&mut self, a: Term, b: Term) -> Term {
        let b = self.scale(-1, b);
        self.add(a, b)
    }

    pub fn at_most(&mut self, a: Term, b: Term) -> Term {
        match (self.form(a), self.form(b)) {
            (Form::Int(a), Form::Int(b)) => self.bool(a <= b),
            _ if a == b => self.bool(true),
            _ => self.intern(Form::AtMost(a, b)),
        }
    }

    pub fn less(&mut self, a: Term, b: Term) -> Term {
        let reverse = self.at_most(b, a);
        self.not(reverse)
    }

    /// Of two integers or two booleans.
    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        match (self.form(a), self.form(b)) {
            _ if a == b => self.bool(true),
            (Form::Int(_), Form::Int(_)) => self.bool(false),
            (Form::Bool(value), _) => {
                if value {
                    b
                } else {
                    self.not(b)
                }
            }
            (_, Form::Bool(_)) => self.equal(b, a),
            _ => self.intern(Form::Equal(a, b)),
        }
    }

    pub fn is_zero(&mut self, term: Term) -> Term {
        let zero = self.int(0);
        self.equal(term, zero)
    }

    pub fn is_bool(&self, mut term: Term) -> bool {
        loop {
            return match self.form(term) {
                Form::Choose(_, then, _) => {
                    term = then;
                    continue;
                }
                Form::Int(_) | Form::Add(..) | Form::Scale(..) | Form::Symbol(_, Type::Int(_)) => {
                    false
                }
                _ => true,
            };
        }
    }

    /// The least and the greatest value of a type.
    pub fn bounds(&mut self, ty: IntType) -> (Term, Term) {
        let signed_max = match ty.width {
            Width::Bits(bits) => self.int((1 << (bits - 1)) - 1),
            Width::Pointer => self.symbol(Symbol::PointerMax, Type::USIZE),
        };
        let scaled = self.scale(if ty.signed { -1 } else { 2 }, signed_max);
        if ty.signed {
            (self.offset(scaled, -1), signed_max)
        } else {
            (self.int(0), self.offset(scaled, 1))
        }
    }

    pub fn fits(&mut self, term: Term, ty: IntType) -> Term {
        let (least, greatest) = self.bounds(ty);
        let tests = [self.at_most(least, term), self.at_most(term, greatest)];
        self.all(tests)
    }
}

impl Form {
    pub fn parts(self) -> Vec<Term> {
        match self {
            Self::Bool(_) | Self::Int(_) | Self::Symbol(..) => Vec::new(),
            Self::Not(a) | Self::Scale(_, a) => vec![a],
            Self::And(a, b) | Self::Add(a, b) | Self::AtMost(a, b) | Self::Equal(a, b) => {
                vec![a, b]
            }
            Self::Choose(a, b, c) => vec![a, b, c],
        }
    }
}
