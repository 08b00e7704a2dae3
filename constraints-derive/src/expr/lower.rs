//! From a Rust expression to a [`Tree`]: names, literals and `if`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, ExprField, ExprIf, ExprPath, Lit, LitStr, Member, Stmt, UnOp};

use super::number::Number;
use super::{
    Argument, Call, Cost, Form, Gives, Node, Row, Tree, is_constant, is_variant, parse, ungrouped,
};
use crate::errors::{Checked, Errors, Reported, suggest};

/// What the names in an expression stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Names {
    /// A field of this row.
    Fields(Row),
    /// `old.field` and `new.field`.
    OldAndNew,
    /// `self`, in a type's own rule.
    Itself,
    /// A default has no row, and may use `now()`.
    Nothing,
}

#[derive(Clone)]
pub struct Scope<'s> {
    pub errors: &'s Errors,
    fields: &'s [String],
    pub(super) names: Names,
    /// What patterns and closures have named, the latest last.
    pub(super) bound: Vec<(Ident, Tree)>,
}

impl<'s> Scope<'s> {
    pub fn new(fields: &'s [String], names: Names, errors: &'s Errors) -> Self {
        Self { errors, fields, names, bound: Vec::new() }
    }

    pub fn value(&self, tokens: TokenStream) -> Checked<Tree> {
        self.whole(&parse(tokens, self.errors)?)
    }

    pub fn condition(&self, tokens: TokenStream) -> Checked<Tree> {
        let expr = parse(tokens, self.errors)?;
        if let Expr::Lit(literal) = ungrouped(&expr)
            && let Lit::Str(text) = &literal.lit
        {
            let advice = "a rule is Rust without quotes, as in `age >= 18`; to pass SQL to the database, write `sql(\"..\")`";
            return Err(self.errors.over(text, advice));
        }
        self.whole(&expr)
    }

    fn whole(&self, expr: &Expr) -> Checked<Tree> {
        let tree = self.lower(expr)?;
        if tree.descendants().len() > parse::MOST_PARTS {
            Err(self.errors.at(tree.span, parse::too_long()))
        } else {
            Ok(tree)
        }
    }

    pub fn field(&self, name: &Ident) -> Checked<usize> {
        let found = name.unraw().to_string();
        self.fields.iter().position(|field| *field == found).ok_or_else(|| {
            let advice = match found.split_once("__") {
                Some((field, _)) if self.fields.iter().any(|it| it == field) => {
                    format!("write the comparison itself, as in `{field} >= 18`")
                }
                _ if found == "null" => "test for it with `.is_none()`".to_owned(),
                _ => suggest(&found, self.fields.iter().map(String::as_str), "fields"),
            };
            self.errors.at(name.span(), format!("there is no field `{found}`; {advice}"))
        })
    }

    pub fn lower(&self, expr: &Expr) -> Checked<Tree> {
        match ungrouped(expr) {
            Expr::Binary(binary) => self.chain(binary),
            Expr::Lit(literal) => self.literal(&literal.lit, false),
            Expr::Path(path) => self.path(path),
            Expr::Field(access) => self.access(access),
            Expr::MethodCall(call) => self.method(call),
            Expr::Call(call) => self.function(call),
            Expr::If(branch) => self.branch(branch),
            Expr::Match(arms) => self.arms(arms),
            Expr::Macro(call) if self.names == Names::Nothing && call.mac.path.is_ident("vec") => {
                Ok(Node::list(call.mac.path.span(), &call.mac.tokens))
            }
            Expr::Macro(call) => self.matches_macro(&call.mac),
            Expr::Block(block) => self.block(&block.block),
            Expr::Const(block) => {
                Ok(Node::new(block.const_token.span, Form::Constant(block.to_token_stream())))
            }
            Expr::Unary(unary) => match (&unary.op, ungrouped(&unary.expr)) {
                (UnOp::Not(not), _) => Ok(Node::logic(not.span, "not", [self.lower(&unary.expr)?])),
                (_, Expr::Lit(literal)) if matches!(literal.lit, Lit::Int(_) | Lit::Float(_)) => {
                    self.literal(&literal.lit, true)
                }
                (sign, operand) => Ok(Node::call(
                    sign.span(),
                    "neg",
                    vec![Argument::Peer(self.lower(operand)?)],
                    Gives::Peer,
                    Cost::Raises,
                )),
            },
            Expr::Cast(cast) => self.cast(cast),
            Expr::Array(list) if self.names == Names::Nothing => {
                Ok(Node::list(list.bracket_token.span.join(), &list.elems.to_token_stream()))
            }
            other => Err(self.unsupported(other)),
        }
    }

    fn unsupported(&self, expr: &Expr) -> Reported {
        let advice = match expr {
            Expr::Assign(assign) => {
                return self.errors.at(assign.eq_token.span, "`=` assigns; to compare, write `==`");
            }
            Expr::Range(_) => {
                "a range stands only in `(low..=high).contains(&value)`, in `overlaps(start..end)` and in `range(start..end)`"
            }
            Expr::Array(_) => {
                "a list stands only in `[a, b].contains(&value)`; for an array value, name a `const`"
            }
            Expr::Index(_) => {
                "a rule cannot index; for JSON write `.get(\"key\")`, and for an array `.contains(&item)`"
            }
            Expr::Try(_) => {
                "a rule uses an `Option` as its value, and passes on `None`; remove the `?`"
            }
            Expr::Closure(_) => {
                "a rule is an expression over the fields, as in `age >= 18`, not a closure"
            }
            Expr::Tuple(_) => "a rule has no tuples; join the parts with `&&`",
            _ => {
                "PostgreSQL cannot evaluate this; a rule has operators, `if`, `match` and the documented methods"
            }
        };
        self.errors.over(expr, advice)
    }

    pub(super) fn block(&self, block: &Block) -> Checked<Tree> {
        match block.stmts.as_slice() {
            [Stmt::Expr(expr, None)] => self.lower(expr),
            [Stmt::Macro(call)] if call.semi_token.is_none() => self.matches_macro(&call.mac),
            _ => Err(self
                .errors
                .over(block, "a block in a rule holds one expression, with no `let` and no `;`")),
        }
    }

    /// The condition of an `if`. The names that its `let`s bind stay bound in this scope.
    fn guard(&mut self, condition: &Expr) -> Checked<Tree> {
        match condition {
            Expr::Let(binding) => self.test(&binding.expr, &binding.pat),
            Expr::Binary(both) if binds(condition) => {
                let (left, right) = (self.guard(&both.left)?, self.guard(&both.right)?);
                Ok(Node::logic(both.op.span(), "and", [left, right]))
            }
            _ => self.lower(condition),
        }
    }

    fn branch(&self, branch: &ExprIf) -> Checked<Tree> {
        let mut inner = self.clone();
        let condition = inner.guard(&branch.cond);
        let otherwise = match &branch.else_branch {
            Some((_, otherwise)) => self.lower(otherwise),
            None => Err(self.errors.at(
                branch.if_token.span,
                "`if` needs an `else`; if anything goes there, write `else { true }`",
            )),
        };
        // After a mistake in a pattern, the names that it binds would be reported as well.
        let then = if condition.is_err() && binds(&branch.cond) {
            condition.clone()
        } else {
            inner.block(&branch.then_branch)
        };
        Ok(choose(branch.if_token.span, [condition?, then?, otherwise?], None))
    }

    pub(super) fn literal(&self, literal: &Lit, negative: bool) -> Checked<Tree> {
        let text = |text: String| {
            self.text(&LitStr::new(&text, literal.span()))
                .map(|text| Form::Leaf(quote!(string::<__V::Mode>(#text)), Gives::Text))
        };
        let number = |digits: &str| {
            Number::parse(digits, negative)
                .map(Form::Number)
                .map_err(|problem| self.errors.over(literal, problem))
        };
        let form = match literal {
            Lit::Bool(flag) => return Ok(Node::boolean(flag.span, flag.value)),
            Lit::Int(_) | Lit::Float(_) if !literal.suffix().is_empty() => {
                Form::Constant(if negative { quote!(-#literal) } else { quote!(#literal) })
            }
            Lit::Int(whole) => number(whole.base10_digits())?,
            Lit::Float(decimal) => number(decimal.base10_digits())?,
            Lit::Str(string) => text(string.value())?,
            Lit::Char(c) => text(c.value().to_string())?,
            Lit::ByteStr(bytes) => Form::Leaf(quote!(bytes::<__V::Mode>(#bytes)), Gives::Other),
            _ => {
                return Err(self.errors.over(
                    literal,
                    "a rule's literals are numbers, `true`, `false`, text and `b\"..\"`",
                ));
            }
        };
        Ok(Node::new(literal.span(), form))
    }

    pub(super) fn text(&self, text: &LitStr) -> Checked<String> {
        let value = text.value();
        if value.contains('\0') {
            Err(self
                .errors
                .over(text, "PostgreSQL's text cannot hold NUL, and validation already refuses it"))
        } else {
            Ok(value)
        }
    }

    /// A literal in quotes, where nothing else will do.
    pub(super) fn quoted<'e>(&self, expr: &'e Expr, advice: &str) -> Checked<&'e LitStr> {
        match ungrouped(expr) {
            Expr::Lit(literal) if let Lit::Str(text) = &literal.lit => Ok(text),
            other => Err(self.errors.over(other, advice)),
        }
    }

    pub(super) fn path(&self, path: &ExprPath) -> Checked<Tree> {
        let span = path.path.segments.last().map_or_else(|| path.span(), |last| last.ident.span());
        if is_variant(&path.path, "None") {
            return Ok(Node::new(span, Form::Adopting("none", None)));
        }
        let constant = || Ok(Node::new(span, Form::Constant(path.to_token_stream())));
        let Some(name) = path.path.get_ident().filter(|_| path.qself.is_none()) else {
            return constant();
        };
        if let Some((_, tree)) = self.bound.iter().rfind(|(bound, _)| bound.unraw() == name.unraw())
        {
            return Ok(tree.clone());
        }
        let is_field = self.fields.iter().any(|field| name.unraw() == field);
        let problem = match (name.to_string().as_str(), self.names) {
            ("NULL", _) => "test for NULL with `.is_none()` or `.is_some()`".to_owned(),
            ("TRUE" | "True" | "FALSE" | "False", _) => format!("write `{}`", name.to_string().to_lowercase()),
            _ if is_constant(&path.path) && !is_field => return constant(),
            ("self", Names::Itself) => return Ok(Node::new(span, Form::Field(0, Row::Only))),
            (_, Names::Itself) => "in a type's own rule, the value is `self`".to_owned(),
            (_, Names::Nothing) => "a default cannot read a field; for a column that follows from others, write `generated = ..`".to_owned(),
            ("self", _) => "name the field itself, as in `age >= 18`".to_owned(),
            (_, Names::OldAndNew) => {
                self.field(name)?;
                format!("a transition has two rows; write `old.{name}` or `new.{name}`")
            }
            (_, Names::Fields(row)) => return Ok(Node::new(span, Form::Field(self.field(name)?, row))),
        };
        Err(self.errors.at(span, problem))
    }

    fn access(&self, access: &ExprField) -> Checked<Tree> {
        let base = match ungrouped(&access.base) {
            Expr::Path(base) if is_constant(&base.path) => {
                return Ok(Node::new(
                    access.member.span(),
                    Form::Constant(access.to_token_stream()),
                ));
            }
            Expr::Path(base) => base.path.get_ident().map(Ident::to_string),
            _ => None,
        };
        let member = access.member.to_token_stream();
        let problem = match (base.as_deref(), &access.member, self.names) {
            (Some(row @ ("old" | "new")), Member::Named(name), Names::OldAndNew) => {
                let row = if row == "old" { Row::Old } else { Row::New };
                return Ok(Node::new(name.span(), Form::Field(self.field(name)?, row)));
            }
            (Some("self"), _, Names::Itself) => return self.lower(&access.base),
            // A newtype is used as what it wraps.
            (_, Member::Unnamed(position), _) if position.index == 0 => {
                return self.lower(&access.base);
            }
            (Some("self"), _, Names::OldAndNew) => {
                format!("a transition has two rows; write `old.{member}` or `new.{member}`")
            }
            (Some("self"), ..) => format!("name the field without `self`: `{member}`"),
            (Some("old" | "new"), ..) => {
                format!("only a `transition` rule has `old` and `new`; here, write `{member}`")
            }
            _ if super::method_table::exists(&member.to_string()) => {
                format!("`{member}` is a method; write `.{member}()`")
            }
            _ => "a rule sees only the fields of its own row; for JSON, write `.get(\"key\")`"
                .to_owned(),
        };
        Err(self.errors.over(access, problem))
    }
}

pub(super) fn choose(
    span: Span,
    [condition, then, otherwise]: [Tree; 3],
    proof: Option<TokenStream>,
) -> Tree {
    let arguments = vec![
        Argument::Exactly(Gives::Condition, condition),
        Argument::Peer(then),
        Argument::Peer(otherwise),
    ];
    Node::new(
        span,
        Form::Call(Call {
            function: "choose",
            arguments,
            gives: Gives::Peer,
            cost: Cost::Cheap,
            proof,
        }),
    )
}

/// Whether the condition is a `let`, or a chain of `&&` with one in it.
fn binds(mut condition: &Expr) -> bool {
    while let Expr::Binary(both) = condition
        && matches!(both.op, BinOp::And(_))
    {
        if matches!(*both.right, Expr::Let(_)) {
            return true;
        }
        condition = &both.left;
    }
    matches!(condition, Expr::Let(_))
}
