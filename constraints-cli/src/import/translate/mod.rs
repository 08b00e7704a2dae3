//! From the server's text of an expression to a rule of exactly the same meaning, where there is one.
//!
//! The server writes every cast and every parenthesis, so the type of each part can be read off,
//! and nothing is inferred.

mod call;
mod literal;
mod operator;
mod pattern;
mod term;

use std::cell::Cell;

use constraints_core::eval::operand;
use constraints_core::sql::expression::{self, Arithmetic, Binary, Comparison, Leaf, Node, Unary};
use constraints_core::sql::{Expression, Renames};
use sqlparser::ast::{BinaryOperator as Operator, DataType, Expr, UnaryOperator, Value};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

pub use self::call::called;
pub use self::literal::of as literal;
pub use self::term::{Precedence, Term};
use super::field::{Field, Types};
use super::kind::Kind;

/// Both are well within what the derive takes.
const MOST_NODES: usize = 1000;
const DEEPEST: usize = 28;

pub struct Translator<'t> {
    types: &'t Types,
    fields: &'t [Field],
    /// Whether the library may spell what was translated otherwise than the server has it.
    is_respelled: Cell<bool>,
}

impl<'t> Translator<'t> {
    pub fn new(types: &'t Types, fields: &'t [Field]) -> Self {
        Self { types, fields, is_respelled: Cell::new(false) }
    }

    pub fn is_respelled(&self) -> bool {
        self.is_respelled.get()
    }

    fn respell<T>(&self, value: T) -> T {
        self.is_respelled.set(true);
        value
    }

    pub fn parse(&self, sql: &str) -> Option<Expr> {
        // The parser has more keywords than the server, so every column is quoted first.
        let quoted: Renames<'_> = self.fields.iter().map(|it| (&*it.column, &*it.column)).collect();
        let mut parser = Parser::new(&PostgreSqlDialect {})
            .try_with_sql(&expression::renamed(sql, &quoted))
            .ok()?;
        parser.parse_expr().ok().filter(|_| parser.peek_token().token == Token::EOF)
    }

    pub fn translate(&self, sql: &str) -> Option<Term> {
        let term = self.term(&self.parse(sql)?)?;
        let depth = term.tree.fold(|node: Node<usize>| 1 + node.operands().max().unwrap_or(&0));
        (depth <= DEEPEST && term.tree.nodes().count() <= MOST_NODES).then_some(term)
    }

    /// The tree with its columns read as the derive reads them.
    pub fn converted(&self, tree: &Expression) -> Expression {
        operand::converted(tree, |name| self.field(name).map(|it| it.ty.facts))
    }

    fn field(&self, column: &str) -> Option<&Field> {
        self.fields.iter().find(|it| it.column == column)
    }

    pub fn term(&self, expr: &Expr) -> Option<Term> {
        match bare(expr) {
            Expr::Identifier(name) => {
                let is_value = name.quote_style.is_none() && name.value == "VALUE";
                let field = self.field(if is_value {
                    "value"
                } else {
                    name.quote_style.map(|_| &name.value)?
                })?;
                if !field.ty.is_plain() {
                    self.respell(());
                }
                let tree = Expression::column(&field.column);
                Some(Term::new(field.name.clone(), Precedence::Atom, tree, field.ty.kind.clone()))
            }
            Expr::Value(value) => match &value.value {
                Value::Boolean(flag) => literal::of(&flag.to_string(), &Kind::Boolean),
                Value::Number(digits, _) => literal::number(digits, &Kind::Integer)
                    .or_else(|| literal::number(digits, &Kind::Decimal)),
                _ => None,
            },
            Expr::Cast { expr, data_type, .. } => self.cast(expr, &self.kind(data_type)?),
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => self.term(expr)?.negated(),
            Expr::UnaryOp { op: UnaryOperator::Minus, expr } => {
                let value = self.respell(self.term(expr)?.variable()?);
                let ty = value.kind.number_name().and(value.kind.column_type())?;
                let rust = format!("-{}", value.operand(Precedence::Atom));
                Some(Term::new(
                    rust,
                    Precedence::Prefix,
                    Unary::Negate(ty).of(value.tree),
                    value.kind,
                ))
            }
            Expr::IsNull(value) => self
                .presence(value)?
                .method("is_none()", Kind::Boolean, |it| Unary::Not.of(Unary::IsSome.of(it))),
            Expr::IsNotNull(value) => {
                self.presence(value)?.method("is_some()", Kind::Boolean, |it| Unary::IsSome.of(it))
            }
            Expr::IsTrue(it) => self.truth(it, true, false),
            Expr::IsFalse(it) => self.truth(it, false, false),
            Expr::IsNotTrue(it) => self.truth(it, true, true),
            Expr::IsNotFalse(it) => self.truth(it, false, true),
            Expr::IsDistinctFrom(left, right) => {
                self.distinction(self.term(left)?, self.term(right)?, true)
            }
            Expr::IsNotDistinctFrom(left, right) => {
                self.distinction(self.term(left)?, self.term(right)?, false)
            }
            Expr::BinaryOp { op: Operator::And, .. } => {
                self.conjunction(&connected(expr, &Operator::And))
            }
            Expr::BinaryOp { op: Operator::Or, .. } => {
                let operands = connected(expr, &Operator::Or).into_iter().map(|it| self.term(it));
                Term::connect(Precedence::Or, operands.collect::<Option<_>>()?)
            }
            Expr::BinaryOp { left, op, right } => self.binary(left, op, right),
            Expr::AnyOp { left, compare_op: Operator::Eq, right, .. } => {
                self.membership(left, right)
            }
            Expr::AllOp { left, compare_op: Operator::NotEq, right } => {
                self.membership(left, right)?.negated()
            }
            Expr::Case { operand, conditions, else_result, .. } => {
                let mut result = self.respell(self.term(else_result.as_deref()?)?);
                for arm in conditions.iter().rev() {
                    let mut condition = self.term(&arm.condition)?;
                    if let Some(value) = operand {
                        condition = Term::compare(Comparison::Equal, self.term(value)?, condition)?;
                    }
                    result = Term::choose(condition, self.term(&arm.result)?, result)?;
                }
                Some(result)
            }
            other => self.call(other),
        }
    }

    /// `None` for a type with a length or a precision, to which a cast cuts or rounds.
    fn kind(&self, ty: &DataType) -> Option<Kind> {
        let sql = ty.to_string();
        let element = sql.strip_suffix("[]");
        let kind = match element.unwrap_or(&sql) {
            name if let Some(kind) = self.types.kind_named(name) => kind,
            "INTERVAL" => Kind::Duration,
            "inet" => Kind::Network,
            "bpchar" => self.respell(Kind::Text),
            name => Kind::built_in(&name.to_ascii_lowercase())?,
        };
        Some(if element.is_some() { Kind::Array(kind.into()) } else { kind })
    }

    fn cast(&self, value: &Expr, to: &Kind) -> Option<Term> {
        if let Some(text) = quoted(value) {
            return literal::of(text, to);
        }
        let value = self.term(value)?;
        let is_plain = value.kind == *to || (value.constant.is_some() && *to == Kind::Decimal);
        if is_plain { value.cast(to) } else { self.respell(value.cast(to)) }
    }

    /// The operand of `IS NULL`, which asks a composite about each of its fields.
    fn presence(&self, value: &Expr) -> Option<Term> {
        self.term(value).filter(|it| it.kind != Kind::Composite)
    }

    fn truth(&self, value: &Expr, truth: bool, differs: bool) -> Option<Term> {
        let value = self.respell(self.term(value)?);
        if value.tree.as_column().is_none() {
            return self.distinction(
                value,
                literal::of(&truth.to_string(), &Kind::Boolean)?,
                differs,
            );
        }
        let is_some = Unary::IsSome.of(value.tree.clone());
        let (call, presence, connective) = match differs {
            true => ("is_none()", Unary::Not.of(is_some), Precedence::Or),
            false => ("is_some()", is_some, Precedence::And),
        };
        let presence = value.clone().method(call, Kind::Boolean, |_| presence)?;
        Term::connect(connective, vec![value.negated_if(truth == differs)?, presence])
    }

    fn distinction(&self, left: Term, right: Term, differs: bool) -> Option<Term> {
        let [left, right] = self.respell(Term::meet_to_compare(left.variable()?, right)?);
        let distinct = Binary::IsDistinctFrom(left.kind.column_type()?)
            .of(left.tree.clone(), right.tree.clone());
        if right.constant.is_none() {
            let call = format!("is_distinct_from({})", right.argument());
            return left.method(&call, Kind::Boolean, |_| distinct)?.negated_if(!differs);
        }
        let (symbol, tree) =
            if differs { ("!=", distinct) } else { ("==", Unary::Not.of(distinct)) };
        let rust = format!("{} {symbol} Some({})", left.operand(Precedence::Sum), right.argument());
        Some(Term::new(rust, Precedence::Comparison, tree, Kind::Boolean))
    }

    fn conjunction(&self, mut rest: &[&Expr]) -> Option<Term> {
        let mut operands = Vec::new();
        while let [first, others @ ..] = rest {
            let range = others.first().and_then(|second| self.range(first, second));
            rest = &others[usize::from(range.is_some())..];
            operands.push(range.or_else(|| self.term(first))?);
        }
        Term::connect(Precedence::And, operands)
    }

    fn range(&self, from: &Expr, to: &Expr) -> Option<Term> {
        match (bare(from), bare(to)) {
            (
                Expr::BinaryOp { left: value, op: Operator::GtEq, right: low },
                Expr::BinaryOp { left: same, op: Operator::LtEq, right: high },
            ) if value == same => {
                Term::between(&self.term(value)?, self.term(low)?, self.term(high)?)
            }
            _ => None,
        }
    }

    fn binary(&self, left: &Expr, operator: &Operator, right: &Expr) -> Option<Term> {
        let arithmetic =
            |how| self.respell(Term::arithmetic(how, self.term(left)?, self.term(right)?));
        match operator {
            Operator::Eq => self.comparison(Comparison::Equal, left, right),
            Operator::NotEq => self.comparison(Comparison::Unequal, left, right),
            Operator::Lt => self.comparison(Comparison::Less, left, right),
            Operator::LtEq => self.comparison(Comparison::AtMost, left, right),
            Operator::Gt => self.comparison(Comparison::Greater, left, right),
            Operator::GtEq => self.comparison(Comparison::AtLeast, left, right),
            Operator::Plus => arithmetic(Arithmetic::Add),
            Operator::Minus => arithmetic(Arithmetic::Subtract),
            Operator::Multiply => arithmetic(Arithmetic::Multiply),
            Operator::Divide => arithmetic(Arithmetic::Divide),
            Operator::Modulo => arithmetic(Arithmetic::Remainder),
            _ => self.operator(self.term(left)?, operator, right),
        }
    }

    fn comparison(&self, how: Comparison, left: &Expr, right: &Expr) -> Option<Term> {
        if let Some(test) = self.compared_call(how, left, right) {
            return Some(test);
        }
        let (bytewise, left) = (self.bytewise(right), self.term(left)?);
        // The order of text is the locale's, unless it says otherwise.
        (bytewise.is_some() == (left.kind == Kind::Text && how.is_ordering())).then_some(())?;
        let right = bytewise.or_else(|| self.term(right))?;
        if left.kind == Kind::Text
            && !how.is_ordering()
            && right.constant.as_deref() == Some("")
            && !self.is_respelled()
        {
            let ty = left.kind.column_type()?;
            let is_empty =
                left.method("is_empty()", Kind::Boolean, |it| Unary::IsEmpty(ty).of(it))?;
            return is_empty.negated_if(how == Comparison::Unequal);
        }
        if left.kind != right.kind && !(left.kind.is_integer() && right.constant.is_some()) {
            self.respell(());
        }
        Term::compare(how, left, right)
    }

    /// The text in `text COLLATE "C"`.
    fn bytewise(&self, expr: &Expr) -> Option<Term> {
        let Expr::Collate { expr, collation } = bare(expr) else { return None };
        self.respell(
            self.term(expr)?.of_kind(&Kind::Text).filter(|_| collation.to_string() == "\"C\""),
        )
    }

    fn membership(&self, value: &Expr, array: &Expr) -> Option<Term> {
        let value = self.term(value)?;
        if let Some(constants) = self.constants(array) {
            if constants.len() == 1
                || !matches!(value.kind, Kind::Text | Kind::Integer | Kind::Enum(_))
            {
                self.respell(());
            }
            return value.among(constants);
        }
        let array =
            self.respell(self.term(array)?.of_kind(&Kind::Array(value.kind.clone().into()))?);
        value.kind.column_type()?;
        let call = format!("contains(&{})", value.operand(Precedence::Prefix));
        array.method(&call, Kind::Boolean, |it| Binary::ContainsElement.of(it, value.tree))
    }

    /// The elements of an array that is written out.
    pub fn constants(&self, array: &Expr) -> Option<Vec<Term>> {
        match bare(array) {
            Expr::Array(array) => array.elem.iter().map(|it| self.term(it)).collect(),
            Expr::Cast { expr, data_type, .. }
                if let Some(Kind::Array(kind)) = self.kind(data_type) =>
            {
                match quoted(expr) {
                    Some(text) => {
                        literal::elements(text)?.iter().map(|it| literal::of(it, &kind)).collect()
                    }
                    None => self.constants(expr)?.into_iter().map(|it| it.cast(&kind)).collect(),
                }
            }
            _ => None,
        }
    }

    /// Whether it is a literal of any type, or NULL.
    pub fn is_constant(&self, sql: &str) -> bool {
        fn is_literal(expr: &Expr) -> bool {
            match bare(expr) {
                Expr::Cast { expr, .. } => is_literal(expr),
                Expr::Array(array) => array.elem.iter().all(is_literal),
                // The server reads `'now'::text::timestamp` anew for each row.
                other => matches!(other, Expr::Value(_)) && quoted(other) != Some("now"),
            }
        }
        self.parse(sql).is_some_and(|it| is_literal(&it))
    }

    /// A default that is a constant, or the time.
    pub fn default(&self, sql: &str, kind: &Kind) -> Option<Term> {
        let now = match kind {
            Kind::TimestampTz => matches!(sql, "now()" | "CURRENT_TIMESTAMP"),
            Kind::Timestamp => sql == "LOCALTIMESTAMP",
            Kind::Date => sql == "CURRENT_DATE",
            Kind::Time => sql == "LOCALTIME",
            _ => false,
        };
        let atom = |rust: &str, leaf: Leaf| {
            Term::new(rust.to_owned(), Precedence::Atom, leaf.into(), kind.clone())
        };
        if now {
            return Some(atom("now()", Leaf::Now(kind.column_type()?)));
        }
        let value = self.parse(sql)?;
        if let Kind::Array(element) = kind {
            let ty = constraints_core::sql::ColumnType { array: true, ..element.column_type()? };
            let empty =
                Term { constant: Some(String::new()), ..atom("[]", Leaf::Array(ty, Vec::new())) };
            return self.constants(&value)?.is_empty().then_some(empty);
        }
        self.term(&value).filter(|it| it.constant.is_some())?.cast(kind)
    }
}

/// Without its parentheses.
pub fn bare(mut expr: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

fn quoted(expr: &Expr) -> Option<&str> {
    match bare(expr) {
        Expr::Value(value) if let Value::SingleQuotedString(text) = &value.value => Some(text),
        _ => None,
    }
}

/// The operands of a run of one connective, from the left.
fn connected<'e>(expr: &'e Expr, connective: &Operator) -> Vec<&'e Expr> {
    let (mut waiting, mut operands) = (vec![expr], Vec::new());
    while let Some(next) = waiting.pop() {
        match bare(next) {
            Expr::BinaryOp { left, op, right } if op == connective => {
                waiting.extend([&**right, &**left])
            }
            operand => operands.push(operand),
        }
    }
    operands
}
