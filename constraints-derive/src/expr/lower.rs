//! From a Rust expression to a [`Tree`]: names, literals, operators and functions.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    BinOp, Block, Expr, ExprBinary, ExprCall, ExprField, ExprIf, ExprPath, Lit, LitStr, Member,
    Stmt, UnOp,
};

use super::number::Number;
use super::{
    Argument, Call, Cost, Form, Gives, Node, Row, Tree, constant, is_constant, parse, ungrouped,
};
use crate::errors::{Checked, Errors, Reported, all, suggest};

const UNITS: [&str; 4] = ["days", "hours", "minutes", "seconds"];

const FOREIGN_FUNCTIONS: &[(&[&str], &str)] = &[
    (&["length", "char_length", "len"], "write `text.chars().count()`, or `text.len()` for bytes"),
    (&["lower"], "write `text.to_lowercase()`"),
    (&["upper"], "write `text.to_uppercase()`"),
    (&["trim", "btrim"], "write `text.trim()`"),
    (&["abs"], "write `number.abs()`"),
    (&["coalesce"], "write `value.unwrap_or(other)`"),
    (&["num_nonnulls"], "write `count_some(a, b)`"),
    (&["q", "f"], "write the condition itself, as in `age >= 18`"),
];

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
    names: Names,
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
            Expr::Cast(cast) => {
                let witness = Node::new(cast.as_token.span, Form::Witness(cast.ty.clone()));
                let arguments =
                    vec![Argument::Any(witness), Argument::Any(self.lower(&cast.expr)?)];
                Ok(Node::call(cast.as_token.span, "cast", arguments, Gives::Other, Cost::Raises))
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
                "a range stands only in `(low..=high).contains(&value)` and in `overlaps(start..end)`"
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

    fn branch(&self, branch: &ExprIf) -> Checked<Tree> {
        let mut inner = self.clone();
        let condition = match &*branch.cond {
            Expr::Let(binding) => inner.test(&binding.expr, &binding.pat),
            condition => self.lower(condition),
        };
        let otherwise = match &branch.else_branch {
            Some((_, otherwise)) => self.lower(otherwise),
            None => Err(self.errors.at(
                branch.if_token.span,
                "`if` needs an `else`; if anything goes there, write `else { true }`",
            )),
        };
        // After a mistake in a pattern, the names that it binds would be reported as well.
        let then = if condition.is_err() && matches!(*branch.cond, Expr::Let(_)) {
            condition.clone()
        } else {
            inner.block(&branch.then_branch)
        };
        Ok(choose(branch.if_token.span, [condition?, then?, otherwise?], None))
    }

    /// Operators group to the left, so a long chain is walked with a loop, not the stack.
    fn chain(&self, last: &ExprBinary) -> Checked<Tree> {
        let mut links = vec![last];
        let mut first = ungrouped(&last.left);
        while let Expr::Binary(link) = first {
            links.push(link);
            first = ungrouped(&link.left);
        }
        links.into_iter().rev().fold(self.lower(first), |left, link| {
            let right = self.lower(&link.right);
            self.binary(link, left?, right?)
        })
    }

    fn binary(&self, link: &ExprBinary, left: Tree, right: Tree) -> Checked<Tree> {
        let span = link.op.span();
        let (function, fold): (_, fn(i64, i64) -> Option<i64>) = match link.op {
            BinOp::And(_) => return Ok(Node::logic(span, "and", [left, right])),
            BinOp::Or(_) => return Ok(Node::logic(span, "or", [left, right])),
            BinOp::BitXor(_) => return Ok(Node::logic(span, "xor", [left, right])),
            BinOp::Eq(_) | BinOp::Ne(_) => return Ok(equality(link, left, right)),
            BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_) => {
                return self.order(link, left, right);
            }
            BinOp::Div(_) | BinOp::Rem(_) if matches!(right.form, Form::Number(number) if number.is_zero()) =>
            {
                return Err(self
                    .errors
                    .at(right.span, "this divides by zero, so every row would be refused"));
            }
            BinOp::Add(_) => ("Add::apply", i64::checked_add),
            BinOp::Sub(_) => ("Subtract::apply", i64::checked_sub),
            BinOp::Mul(_) => ("Multiply::apply", i64::checked_mul),
            // What `1 / 2` is depends on the type that it takes.
            BinOp::Div(_) => ("Divide::apply", |_, _| None),
            BinOp::Rem(_) => ("Remainder::apply", |_, _| None),
            BinOp::BitAnd(_) => {
                return Err(self.errors.over(link.op, "a rule has no `&`; write `&&`"));
            }
            BinOp::BitOr(_) => {
                return Err(self.errors.over(link.op, "a rule has no `|`; write `||`"));
            }
            _ => {
                return Err(self.errors.over(
                    link.op,
                    "a rule does not have this operator; for bits, write `sql(\"..\")`",
                ));
            }
        };
        // Folded here, `60 * 60 * 24` is checked against its neighbour's range as one literal.
        if let (Form::Number(Number::Whole(a)), Form::Number(Number::Whole(b))) =
            (&left.form, &right.form)
            && let Some(folded) = fold(*a, *b)
        {
            return Ok(Node::new(left.span, Form::Number(Number::Whole(folded))));
        }
        Ok(Node::call(
            span,
            function,
            vec![Argument::Peer(left), Argument::Peer(right)],
            Gives::Peer,
            Cost::Raises,
        ))
    }

    fn order(&self, link: &ExprBinary, left: Tree, right: Tree) -> Checked<Tree> {
        if let Some(side) =
            [&link.left, &link.right].into_iter().find(|side| is_none(side) || is_some(side))
        {
            return Err(self.errors.over(side, "an `Option` is ordered by its value; write that without `Some`, and test `None` with `.is_none()`"));
        }
        let function = match link.op {
            BinOp::Lt(_) => "Order::lt",
            BinOp::Le(_) => "Order::le",
            BinOp::Gt(_) => "Order::gt",
            _ => "Order::ge",
        };
        Ok(compare(link.op.span(), function, &left, &right))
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
            ("None", _) => return Ok(Node::null(span)),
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
            _ if super::methods::exists(&member.to_string()) => {
                format!("`{member}` is a method; write `.{member}()`")
            }
            _ => "a rule sees only the fields of its own row; for JSON, write `.get(\"key\")`"
                .to_owned(),
        };
        Err(self.errors.over(access, problem))
    }

    fn function(&self, call: &ExprCall) -> Checked<Tree> {
        let Some(name) = (match ungrouped(&call.func) {
            Expr::Path(path) => path.path.get_ident(),
            _ => None,
        }) else {
            let is_clock = call.func.to_token_stream().to_string().ends_with("now");
            return Err(self
                .errors
                .over(&call.func, if is_clock { self.clock_advice() } else { NO_CALLS }));
        };
        let (span, function) = (name.span(), name.to_string());
        let arguments: Vec<&Expr> = call.args.iter().collect();
        let unit = UNITS.into_iter().find(|unit| *unit == function);
        let form = match (function.as_str(), arguments.as_slice()) {
            ("Some", [value]) => return self.lower(value),
            ("now", []) if self.names == Names::Nothing => Form::Adopting("now", None),
            ("now" | "today", _) => return Err(self.errors.at(span, self.clock_advice())),
            ("sql", [sql]) => {
                let quoted = self.quoted(sql, "`sql` takes SQL in quotes")?;
                match self.text(quoted)? {
                    sql if sql.trim().is_empty() => {
                        return Err(self.errors.over(quoted, "`sql` needs an expression"));
                    }
                    sql => Form::Adopting("sql", Some(quote!(#sql))),
                }
            }
            ("count_some", [_, ..]) => {
                let present = |value| {
                    Node::call(
                        span,
                        "presence",
                        vec![Argument::Any(value)],
                        Gives::Condition,
                        Cost::Cheap,
                    )
                };
                let values = all(arguments.iter().map(|value| self.lower(value).map(present)))?;
                return Ok(Node::call(
                    span,
                    "count_some",
                    vec![Argument::Conditions(values)],
                    Gives::Other,
                    Cost::Cheap,
                ));
            }
            (_, [count]) if let Some(unit) = unit => {
                let count = self.lower(count)?;
                let cost = if count.untyped { Cost::Cheap } else { Cost::Raises };
                return Ok(Node::call(span, unit, vec![Argument::Any(count)], Gives::Other, cost));
            }
            (function, [text]) if constant::FUNCTIONS.contains(&function) => {
                let text = self.quoted(
                    text,
                    &format!("`{function}` takes text in quotes, which is checked at compile time"),
                )?;
                Form::Leaf(
                    constant::parse(function, &text.value())
                        .map_err(|problem| self.errors.over(text, problem))?,
                    Gives::Other,
                )
            }
            _ => return Err(self.unknown_function(name)),
        };
        Ok(Node::new(span, form))
    }

    fn clock_advice(&self) -> &'static str {
        match self.names {
            Names::Nothing => "for the server's clock, write `now()`",
            _ => {
                "a rule cannot read the clock, because a stored row would come to break it; compare with a field, such as `created_at`"
            }
        }
    }

    fn unknown_function(&self, name: &Ident) -> Reported {
        let found = name.to_string();
        let known = || UNITS.into_iter().chain(constant::FUNCTIONS).chain(["count_some", "sql"]);
        let foreign = FOREIGN_FUNCTIONS
            .iter()
            .find(|(names, _)| names.contains(&found.to_lowercase().as_str()));
        let message = match foreign {
            Some((_, advice)) => format!("a rule has no function `{found}`; {advice}"),
            None if found == "count_some" => {
                "`count_some` takes the values to count, as in `count_some(a, b)`".to_owned()
            }
            None if known().any(|it| it == found) => format!("`{found}` takes one argument"),
            None if found.starts_with(char::is_uppercase) => format!(
                "a rule cannot build a `{found}`; write the value inside it, or name a `const`"
            ),
            None => format!(
                "PostgreSQL cannot call `{found}`; {}",
                suggest(&found, known(), "functions that a rule has")
            ),
        };
        self.errors.at(name.span(), message)
    }
}

const NO_CALLS: &str = "PostgreSQL cannot call a Rust function; for a fixed value, name a `const` or write `const { .. }`";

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

/// A comparison. A count of characters is told what it is compared with, so that it need not be exact.
pub(super) fn compare(span: Span, function: &'static str, left: &Tree, right: &Tree) -> Tree {
    let against = |count: &Tree, bound: &Tree| match (&count.form, &bound.form) {
        (
            Form::Call(call),
            Form::Number(Number::Whole(_)) | Form::Constant(_) | Form::Field(..),
        ) if let ("char_count", [Argument::Exactly(_, text)]) =
            (call.function, call.arguments.as_slice()) =>
        {
            let arguments =
                vec![Argument::Exactly(Gives::Text, text.clone()), Argument::Any(bound.clone())];
            Node::call(count.span, "char_count_against", arguments, Gives::Other, Cost::Cheap)
        }
        _ => count.clone(),
    };
    Node::test(span, function, [against(left, right), against(right, left)])
}

pub(super) fn same(span: Span, left: Tree, right: Tree) -> Tree {
    Node::logic(span, "not", [Node::test(span, "is_distinct_from", [left, right])])
}

/// Against `None` or `Some(..)`, equality is never unknown, as in Rust.
fn equality(link: &ExprBinary, left: Tree, right: Tree) -> Tree {
    let (span, equal) = (link.op.span(), matches!(link.op, BinOp::Eq(_)));
    let null_test = if equal { "is_none" } else { "is_some" };
    match (&link.left, &link.right) {
        (_, none) if is_none(none) => Node::test(span, null_test, [left]),
        (none, _) if is_none(none) => Node::test(span, null_test, [right]),
        (a, b) if !is_some(a) && !is_some(b) => {
            compare(span, if equal { "eq" } else { "ne" }, &left, &right)
        }
        _ if equal => same(span, left, right),
        _ => Node::test(span, "is_distinct_from", [left, right]),
    }
}

pub(super) fn is_none(expr: &Expr) -> bool {
    matches!(ungrouped(expr), Expr::Path(path) if path.path.is_ident("None"))
}

pub(super) fn is_some(expr: &Expr) -> bool {
    matches!(ungrouped(expr), Expr::Call(call) if matches!(&*call.func, Expr::Path(path) if path.path.is_ident("Some")))
}
