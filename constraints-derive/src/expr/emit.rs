//! From a [`Tree`] to statements, one `let` for each operator.
//!
//! The code is flat however deep the expression is, so the compiler's limits are never in reach, and
//! each term can borrow from the ones before it.

use std::collections::HashMap;
use std::rc::Rc;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Type;

use super::number::Size;
use super::{Argument, Call, Cost, Form, Gives, Node, Row, Tree};
use crate::tokens::{call_on_type, local, located};

/// The same local, mentioned at another place in the user's code.
pub fn at(local: &Ident, span: Span) -> Ident {
    let mut moved = local.clone();
    moved.set_span(located(span));
    moved
}

/// A function of `op`, or with `::` a trait's method.
fn path(function: &str, span: Span) -> TokenStream {
    let segments = function.split("::").map(|segment| Ident::new(segment, located(span)));
    quote_spanned!(located(span)=> #(#segments)::*)
}

#[derive(Default)]
pub struct Emitter {
    statements: TokenStream,
    count: usize,
    /// The terms of nodes that are mentioned more than once.
    shared: HashMap<*const Node, Ident>,
    /// The last literal that took its type from each term. The next takes its type from that one,
    /// so that `(1..=5).contains(&name)` is one error and not two.
    last_literal: HashMap<Ident, Ident>,
    /// Whether an operand that cannot change the result may be skipped.
    may_skip: bool,
}

impl Emitter {
    /// The local that holds a field's term.
    pub fn field(index: usize, row: Row) -> Ident {
        let row = match row {
            Row::Only => "column",
            Row::Old => "old",
            Row::New => "new",
        };
        local(&format!("{row}{index}"))
    }

    pub fn push(&mut self, statements: TokenStream) {
        self.statements.extend(statements);
    }

    /// The statements so far.
    pub fn take(&mut self) -> TokenStream {
        std::mem::take(&mut self.statements)
    }

    /// A local for what `call` gives, which is written as it would follow `op::`.
    pub fn op(&mut self, span: Span, call: &TokenStream) -> Ident {
        self.bind(span, &quote_spanned!(located(span)=> __c::op::#call))
    }

    fn bind(&mut self, span: Span, value: &TokenStream) -> Ident {
        self.count += 1;
        let name = format_ident!("__t{}", self.count, span = located(span));
        self.push(quote!(let #name = #value;));
        name
    }

    /// A neighbour of this type.
    pub fn null_of(&mut self, span: Span, ty: &Type) -> Ident {
        self.bind(span, &call_on_type(ty, "__null", &local("visitor").to_token_stream()))
    }

    /// Emits a whole expression. If it is only literals, they take their type from `like`.
    pub fn value(&mut self, tree: &Tree, like: Option<&Ident>) -> Ident {
        self.start(tree);
        self.term(tree, like)
    }

    pub fn condition(&mut self, tree: &Tree) -> Ident {
        self.start(tree);
        self.exactly(Gives::Condition, tree)
    }

    /// A part of the expression last emitted, as text.
    pub fn text(&mut self, part: &Tree) -> Ident {
        self.exactly(Gives::Text, part)
    }

    fn start(&mut self, tree: &Tree) {
        self.shared.clear();
        self.last_literal.clear();
        // A constant in a skipped operand can hide an error elsewhere, so with errors about, none is skipped.
        self.may_skip = !tree.can_raise();
    }

    fn term(&mut self, tree: &Tree, like: Option<&Ident>) -> Ident {
        if let Some(term) = self.shared.get(&Rc::as_ptr(tree)) {
            return term.clone();
        }
        let span = tree.span;
        let term = match &tree.form {
            Form::Field(index, row) => Self::field(*index, *row),
            Form::Constant(constant) => {
                let constant = at(&self.bind(span, &quote!(&#constant)), span);
                self.op(span, &quote_spanned!(located(span)=> constant::<__V::Mode, _>(#constant)))
            }
            Form::Leaf(call, _) => self.op(span, call),
            Form::Witness(ty) => self.null_of(span, ty),
            Form::Number(number) => {
                let (function, digits) = number.call();
                let neighbour = self.neighbour(tree, like);
                let like = self.last_literal.get(&neighbour).unwrap_or(&neighbour).clone();
                let term = self.adopt(span, function, &like, Some(&digits));
                self.last_literal.insert(neighbour, term.clone());
                term
            }
            Form::Adopting(function, argument) => {
                let like = self.neighbour(tree, like);
                self.adopt(span, function, &like, argument.as_ref())
            }
            Form::Call(call) => self.chain(tree, call, like),
        };
        if !tree.untyped {
            self.shared.insert(Rc::as_ptr(tree), term.clone());
        }
        term
    }

    /// Emits the left operands of a long chain first, so that the stack stays shallow.
    fn chain(&mut self, tree: &Tree, call: &Call, like: Option<&Ident>) -> Ident {
        let (mut spine, mut link) = (Vec::new(), call);
        while let Some([left]) = link.arguments.first().map(Argument::trees)
            && let Form::Call(inner) = &left.form
            && !left.untyped
            && !self.shared.contains_key(&Rc::as_ptr(left))
        {
            spine.push(left);
            link = inner;
        }
        for left in spine.into_iter().rev() {
            self.term(left, None);
        }
        self.call(tree, call, like)
    }

    fn adopt(
        &mut self,
        span: Span,
        function: &str,
        like: &Ident,
        argument: Option<&TokenStream>,
    ) -> Ident {
        let (function, like) = (path(function, span), at(like, span));
        self.op(span, &quote_spanned!(located(span)=> #function(&#like, #argument)))
    }

    fn neighbour(&mut self, tree: &Tree, like: Option<&Ident>) -> Ident {
        like.cloned().unwrap_or_else(|| self.default_kind(tree.span, [tree].into_iter()))
    }

    /// As in Rust, numbers with no other type about are `i32` or `f64`.
    fn default_kind<'t>(&mut self, span: Span, trees: impl Iterator<Item = &'t Tree>) -> Ident {
        let (mut waiting, mut size): (Vec<&Tree>, _) = (trees.collect(), Size::Small);
        while let Some(tree) = waiting.pop() {
            match &tree.form {
                Form::Number(number) => size = size.max(number.size()),
                Form::Call(call) => waiting.extend(call.peers()),
                _ => {}
            }
        }
        let kind = match size {
            Size::Small | Size::Medium => quote!(i32),
            Size::Large => quote!(i64),
            Size::Fraction | Size::Extreme => quote!(f64),
        };
        self.of_kind(span, &kind)
    }

    fn of_kind(&mut self, span: Span, kind: &TokenStream) -> Ident {
        self.op(span, &quote!(of_kind::<__V::Mode, __c::#kind>()))
    }

    fn exactly(&mut self, wanted: Gives, tree: &Tree) -> Ident {
        let (check, kind) = match wanted {
            Gives::Condition => ("Condition::require", Some(quote!(bool))),
            Gives::Text => ("IsText::require", Some(quote!(String))),
            Gives::Json => ("IsJson::require", None),
            Gives::Network => ("IsNetwork::require", None),
            Gives::Place => ("IsPlace::require", Some(quote!(i32))),
            _ => ("WholeDays::require", None),
        };
        // A number has a type of its own here, so that the error says what was expected.
        let adopts = tree.untyped && !matches!(tree.form, Form::Number(_));
        let like = kind.filter(|_| adopts).map(|kind| self.of_kind(tree.span, &kind));
        let term = self.term(tree, like.as_ref());
        if tree.gives() == wanted { term } else { self.adopt(tree.span, check, &term, None) }
    }

    fn call(&mut self, tree: &Tree, call: &Call, like: Option<&Ident>) -> Ident {
        let span = tree.span;
        self.push(call.proof.clone().unwrap_or_default());
        if let ("and" | "or", [Argument::Exactly(_, left), Argument::Exactly(_, right)]) =
            (call.function, call.arguments.as_slice())
            && self.may_skip
            && right.has_cost(Cost::Scans)
        {
            return self.skipping(span, call.function, left, right);
        }
        let mut peer = None;
        if call.peers().any(|peer| peer.untyped) {
            peer = Some(match (call.peers().find(|peer| !peer.untyped), like) {
                (Some(typed), _) => self.term(typed, None),
                (None, Some(like)) if call.gives == Gives::Peer => like.clone(),
                (None, _) => self.default_kind(span, call.peers()),
            });
        }
        let mut arguments: Vec<TokenStream> = Vec::new();
        for argument in &call.arguments {
            let term = match argument {
                Argument::Peer(tree) => self.term(tree, peer.as_ref()),
                Argument::Any(tree) => self.term(tree, None),
                Argument::Exactly(wanted, tree) => self.exactly(*wanted, tree),
                Argument::Item(tree) => {
                    // If the first argument holds nothing, that is the one error.
                    let whole = &arguments[0];
                    let whole = self.op(span, &quote_spanned!(located(span)=> container(#whole)));
                    arguments[0] = quote_spanned!(located(span)=> &#whole);
                    let item = tree.untyped.then(|| self.adopt(span, "item_of", &whole, None));
                    self.term(tree, item.as_ref())
                }
                Argument::Conditions(trees) => {
                    let terms: Vec<Ident> =
                        trees.iter().map(|tree| self.exactly(Gives::Condition, tree)).collect();
                    arguments.push(quote!(&[#(&#terms),*]));
                    continue;
                }
                Argument::Verbatim(tokens) => {
                    arguments.push(tokens.clone());
                    continue;
                }
            };
            let term = at(&term, span);
            arguments.push(quote_spanned!(located(span)=> &#term));
        }
        let function = path(call.function, span);
        self.op(span, &quote_spanned!(located(span)=> #function(#(#arguments),*)))
    }

    /// `&&` or `||` that evaluates its right operand only if it must.
    fn skipping(&mut self, span: Span, function: &str, left: &Tree, right: &Tree) -> Ident {
        let left = self.exactly(Gives::Condition, left);
        let outer = (self.take(), self.shared.clone(), self.last_literal.clone());
        let right = self.exactly(Gives::Condition, right);
        let inner = self.take();
        (self.statements, self.shared, self.last_literal) = outer;
        let (deciding, function, settled) =
            (function == "or", Ident::new(function, Span::call_site()), local("settled"));
        let value = quote! {
            match __c::op::settled(&#left, #deciding) {
                __c::Some(#settled) => #settled,
                __c::None => { #inner __c::op::#function(&#left, &#right) }
            }
        };
        self.bind(span, &value)
    }
}
