//! Rule expressions: from tokens to a tree of calls into `constraints-core`, and on to code.

pub mod constant;
mod coverage;
mod emit;
mod functions;
mod lower;
mod matching;
mod method_table;
mod methods;
mod number;
mod operators;
mod parse;

use std::rc::Rc;

use proc_macro2::{Span, TokenStream};
use syn::{Expr, Path, Type};

pub use self::emit::{Emitter, at};
pub use self::lower::{Names, Scope};
use self::number::Number;
pub use self::parse::parse;

pub type Tree = Rc<Node>;

pub struct Node {
    /// Where an error about this node's types is shown.
    pub span: Span,
    pub form: Form,
    /// Whether it takes its type from a neighbour, as a number does.
    untyped: bool,
    /// Whether it is written with `None` or `Some(..)`, which makes `==` on it two-valued.
    optional: bool,
}

pub enum Form {
    Field(usize, Row),
    /// A Rust constant.
    Constant(TokenStream),
    /// A call with no operands, as it is to be written after `op::`.
    Leaf(TokenStream, Gives),
    Number(Number),
    /// A function of `op` that takes a neighbour, and perhaps more: `None`, `sql` and `now`.
    Adopting(&'static str, Option<TokenStream>),
    /// A value of this type, for a cast to convert to.
    Witness(Box<Type>),
    Call(Call),
}

/// Which row a field is read from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Row {
    Only,
    Old,
    New,
}

pub struct Call {
    pub function: &'static str,
    pub arguments: Vec<Argument>,
    pub gives: Gives,
    pub cost: Cost,
    /// Dead code for the compiler to check, such as that a `match` covers every variant.
    pub proof: Option<TokenStream>,
}

pub enum Argument {
    /// Its literals take their type from the call's other peers.
    Peer(Tree),
    /// Of any type.
    Any(Tree),
    /// Of one type, which is checked first for the sake of the error message.
    Exactly(Gives, Tree),
    /// What the first argument is searched for.
    Item(Tree),
    Conditions(Vec<Tree>),
    Verbatim(TokenStream),
}

/// What the macro knows of a node's type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gives {
    Condition,
    Text,
    Json,
    Days,
    Network,
    /// A place in text, or a number of characters.
    Place,
    /// `days(n)` and its like.
    Length,
    /// That of its peers.
    Peer,
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cost {
    Cheap,
    /// It reads all of a text or an array.
    Scans,
    /// It can raise an error.
    Raises,
}

impl Node {
    pub fn new(span: Span, form: Form) -> Tree {
        let untyped = match &form {
            Form::Number(_) | Form::Adopting(..) => true,
            Form::Call(call) => call.gives == Gives::Peer && call.peers().all(|peer| peer.untyped),
            _ => false,
        };
        let optional = match &form {
            Form::Adopting(function, _) => *function == "none",
            Form::Call(call) => {
                call.function == "some"
                    || (call.function == "choose" && call.peers().any(|peer| peer.optional))
            }
            _ => false,
        };
        Rc::new(Self { span, form, untyped, optional })
    }

    pub fn call(
        span: Span,
        function: &'static str,
        arguments: Vec<Argument>,
        gives: Gives,
        cost: Cost,
    ) -> Tree {
        Self::new(span, Form::Call(Call { function, arguments, gives, cost, proof: None }))
    }

    /// A call that takes conditions and gives one.
    pub fn logic<const N: usize>(span: Span, function: &'static str, operands: [Tree; N]) -> Tree {
        let arguments = operands.map(|operand| Argument::Exactly(Gives::Condition, operand));
        Self::call(span, function, arguments.into(), Gives::Condition, Cost::Cheap)
    }

    /// A call that takes values of one type and gives a condition.
    pub fn test<const N: usize>(span: Span, function: &'static str, operands: [Tree; N]) -> Tree {
        Self::call(
            span,
            function,
            operands.map(Argument::Peer).into(),
            Gives::Condition,
            Cost::Cheap,
        )
    }

    pub fn any(span: Span, conditions: Vec<Tree>) -> Tree {
        Self::call(
            span,
            "any",
            vec![Argument::Conditions(conditions)],
            Gives::Condition,
            Cost::Cheap,
        )
    }

    /// The range between two ends.
    pub fn span_of(span: Span, [start, end]: [Tree; 2], inclusive: bool) -> Tree {
        let arguments = vec![
            Argument::Peer(start),
            Argument::Peer(end),
            Argument::Verbatim(quote::quote!(#inclusive)),
        ];
        Self::call(span, "span", arguments, Gives::Other, Cost::Raises)
    }

    pub fn boolean(span: Span, value: bool) -> Tree {
        Self::new(
            span,
            Form::Leaf(quote::quote!(known::<__V::Mode, __c::bool>(#value)), Gives::Condition),
        )
    }

    pub fn null(span: Span) -> Tree {
        Self::new(span, Form::Adopting("null", None))
    }

    fn some(value: Tree) -> Tree {
        Self::call(value.span, "some", vec![Argument::Peer(value)], Gives::Peer, Cost::Cheap)
    }

    fn is_spelt_as_option(&self) -> bool {
        matches!(self.form, Form::Adopting("none", _) | Form::Call(Call { function: "some", .. }))
    }

    /// An array of these items, as a default.
    fn list(span: Span, items: &TokenStream) -> Tree {
        let form = if items.is_empty() {
            Form::Adopting("Empty::value", None)
        } else {
            Form::Constant(quote::quote!([#items]))
        };
        Self::new(span, form)
    }

    fn gives(&self) -> Gives {
        match &self.form {
            Form::Leaf(_, gives) | Form::Call(Call { gives, .. }) => *gives,
            _ => Gives::Other,
        }
    }

    /// This node and all below it, each once, in the order written.
    fn descendants(&self) -> Vec<&Self> {
        let (mut found, mut waiting) = (Vec::new(), vec![self]);
        let mut seen = std::collections::HashSet::new();
        while let Some(node) = waiting.pop() {
            if !seen.insert(std::ptr::from_ref(node)) {
                continue;
            }
            found.push(node);
            if let Form::Call(call) = &node.form {
                waiting
                    .extend(call.arguments.iter().flat_map(Argument::trees).map(Rc::as_ref).rev());
            }
        }
        found
    }

    /// The fields that it reads, with the place of each mention.
    pub fn fields(&self) -> std::vec::IntoIter<(usize, Span)> {
        let mentions =
            self.descendants().into_iter().filter_map(|node| Some((node.as_field()?, node.span)));
        mentions.collect::<Vec<_>>().into_iter()
    }

    pub fn as_field(&self) -> Option<usize> {
        if let Form::Field(index, _) = self.form { Some(index) } else { None }
    }

    /// The text, if this is it in a case that depends on the locale.
    pub fn recased(&self) -> Option<&Tree> {
        match &self.form {
            Form::Call(call) if matches!(call.function, "to_lowercase" | "to_uppercase") => {
                call.arguments.first()?.trees().first()
            }
            _ => None,
        }
    }

    pub fn has_raw_sql(&self) -> bool {
        self.descendants().iter().any(|node| matches!(node.form, Form::Adopting("sql", _)))
    }

    pub fn can_raise(&self) -> bool {
        self.has_raw_sql() || self.has_cost(Cost::Raises)
    }

    fn has_cost(&self, cost: Cost) -> bool {
        self.descendants()
            .iter()
            .any(|node| matches!(&node.form, Form::Call(call) if call.cost == cost))
    }
}

impl Call {
    fn peers(&self) -> impl Iterator<Item = &Tree> {
        self.arguments.iter().filter_map(|argument| {
            if let Argument::Peer(peer) = argument { Some(peer) } else { None }
        })
    }
}

impl Argument {
    fn trees(&self) -> &[Tree] {
        match self {
            Self::Peer(tree) | Self::Any(tree) | Self::Exactly(_, tree) | Self::Item(tree) => {
                std::slice::from_ref(tree)
            }
            Self::Conditions(trees) => trees,
            Self::Verbatim(_) => &[],
        }
    }
}

/// The expression without parentheses and references, which mean nothing in a rule.
pub fn ungrouped(mut expr: &Expr) -> &Expr {
    loop {
        expr = match expr {
            Expr::Group(inner) => &inner.expr,
            Expr::Paren(inner) => &inner.expr,
            Expr::Reference(inner) => &inner.expr,
            Expr::Unary(inner) if matches!(inner.op, syn::UnOp::Deref(_)) => &inner.expr,
            _ => return expr,
        };
    }
}

/// A lower-case name is a field. Any other path is a constant or a variant.
pub fn is_constant(path: &Path) -> bool {
    path.get_ident().is_none_or(|name| name.to_string().starts_with(char::is_uppercase))
}

/// Whether the path is `Some` or `None`, perhaps with `Option::` before it.
fn is_variant(path: &Path, variant: &str) -> bool {
    let mut segments = path.segments.iter().rev();
    segments.next().is_some_and(|last| last.ident == variant)
        && segments.next().is_none_or(|owner| owner.ident == "Option")
}
