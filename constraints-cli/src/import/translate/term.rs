//! An expression as Rust, beside the tree that the derive builds from that Rust. Each constructor
//! makes both, and gives `None` where the derive would refuse the expression or fold it.

use constraints_core::sql::Expression;
use constraints_core::sql::expression::{Arithmetic, Binary, Comparison, Ternary, Unary};

use super::literal;
use crate::import::kind::Kind;

/// Rust's, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Branch,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Cast,
    Prefix,
    Atom,
}

#[derive(Clone)]
pub struct Term {
    /// It has a line break before each outermost `&&` or `||`.
    pub rust: String,
    pub precedence: Precedence,
    pub tree: Expression,
    pub kind: Kind,
    /// For a constant, the server's text of it.
    pub constant: Option<String>,
}

impl Term {
    pub fn new(rust: String, precedence: Precedence, tree: Expression, kind: Kind) -> Self {
        Self { rust, precedence, tree, kind, constant: None }
    }

    /// The Rust on one line, in parentheses if it binds less tightly than `least`.
    pub fn operand(&self, least: Precedence) -> String {
        let line = self.rust.replace('\n', " ");
        if self.precedence >= least { line } else { format!("({line})") }
    }

    pub fn argument(&self) -> String {
        self.operand(Precedence::Branch)
    }

    pub fn variable(self) -> Option<Self> {
        self.constant.is_none().then_some(self)
    }

    pub fn of_kind(self, kind: &Kind) -> Option<Self> {
        (self.kind == *kind).then_some(self)
    }

    /// `self.call`, with the tree that `build` makes of its own.
    pub fn method(
        self,
        call: &str,
        kind: Kind,
        build: impl FnOnce(Expression) -> Expression,
    ) -> Option<Self> {
        let rust = format!("{}.{call}", self.operand(Precedence::Atom));
        Some(Self::new(rust, Precedence::Atom, build(self.variable()?.tree), kind))
    }

    /// `self.method(argument)`.
    pub fn with(self, method: &str, argument: Self, kind: Kind, operator: Binary) -> Option<Self> {
        self.method(&format!("{method}({})", argument.argument()), kind, |it| {
            operator.of(it, argument.tree)
        })
    }

    pub fn negated(self) -> Option<Self> {
        let rust = format!("!{}", self.operand(Precedence::Prefix));
        let tree = Unary::Not.of(self.variable()?.of_kind(&Kind::Boolean)?.tree);
        Some(Self::new(rust, Precedence::Prefix, tree, Kind::Boolean))
    }

    pub fn negated_if(self, negates: bool) -> Option<Self> {
        if negates { self.negated() } else { Some(self) }
    }

    /// As SQL's cast. A number that is written out takes its type from its neighbour, so it gets no `as`.
    pub fn cast(self, to: &Kind) -> Option<Self> {
        if self.kind == *to {
            return Some(self);
        }
        let name = to.number_name()?;
        if let Some(text) = &self.constant {
            // A float has been rounded once, and its digits no longer say what it is.
            return (self.kind.is_integer() || self.kind == Kind::Decimal)
                .then(|| literal::number(text, to))?;
        }
        let (from, wide) = (self.kind.column_type()?, to.column_type()?);
        let operator = match &self.kind {
            kind if kind.widens_to(to) => Unary::Widen(wide),
            Kind::Boolean if to.is_integer() => Unary::Cast(from, wide),
            kind => kind.number_name().map(|_| Unary::Cast(from, wide))?,
        };
        let rust = format!("{} as {name}", self.operand(Precedence::Cast));
        Some(Self::new(rust, Precedence::Cast, operator.of(self.tree), to.clone()))
    }

    /// As `to`, where the derive widens it without an `as`.
    pub fn widened(self, to: &Kind) -> Option<Self> {
        let (rust, precedence) = (self.rust.clone(), self.precedence);
        let is_exact = self.kind == *to || self.kind.widens_to(to);
        Some(Self { rust, precedence, ..is_exact.then(|| self.cast(to))?? })
    }

    /// Both as the wider of their kinds, which is the one that the server computes in.
    pub fn meet(left: Self, right: Self) -> Option<[Self; 2]> {
        let wide =
            if left.kind.widens_to(&right.kind) { right.kind.clone() } else { left.kind.clone() };
        let widen = |it: Self, other: &Self| match other.constant {
            Some(_) if it.kind.widens_to(&wide) => it.cast(&wide),
            _ => it.widened(&wide),
        };
        let is_folded = left.constant.is_some() && right.constant.is_some();
        (!is_folded).then_some([widen(left.clone(), &right)?, widen(right, &left)?])
    }

    /// As [`Self::meet`]. The width of two integers makes no difference to how they compare.
    pub fn meet_to_compare(left: Self, right: Self) -> Option<[Self; 2]> {
        let narrowed = |it: &Self, other: &Self| {
            let are_integers =
                it.constant.is_some() && it.kind.is_integer() && other.kind.is_integer();
            are_integers
                .then(|| it.clone().cast(&other.kind))
                .flatten()
                .unwrap_or_else(|| it.clone())
        };
        Self::meet(narrowed(&left, &right), narrowed(&right, &left))
    }

    pub fn compare(how: Comparison, left: Self, right: Self) -> Option<Self> {
        let [left, right] = match (&left.kind, &right.kind) {
            (Kind::Interval, Kind::Duration) if right.constant.is_some() => {
                [left, Self { kind: Kind::Interval, ..right }]
            }
            _ => Self::meet_to_compare(left, right)?,
        };
        let symbol = match how {
            Comparison::Equal => "==",
            Comparison::Unequal => "!=",
            _ if !left.kind.is_ordered() => return None,
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
        };
        // After `as i32`, Rust reads `<` as the start of generic arguments.
        let ends_in_type = symbol.starts_with('<') && left.rust.contains(" as ");
        let least = if ends_in_type { Precedence::Atom } else { Precedence::Sum };
        let rust = format!("{} {symbol} {}", left.operand(least), right.operand(Precedence::Sum));
        let tree = Binary::Compare(how, left.kind.column_type()?).of(left.tree, right.tree);
        Some(Self::new(rust, Precedence::Comparison, tree, Kind::Boolean))
    }

    /// The operands are of the kinds that the operator takes.
    pub fn infix(how: Arithmetic, [left, right]: [Self; 2], kind: Kind) -> Option<Self> {
        let (symbol, own, tighter) = match how {
            Arithmetic::Add => ('+', Precedence::Sum, Precedence::Product),
            Arithmetic::Subtract => ('-', Precedence::Sum, Precedence::Product),
            Arithmetic::Multiply => ('*', Precedence::Product, Precedence::Cast),
            Arithmetic::Divide => ('/', Precedence::Product, Precedence::Cast),
            Arithmetic::Remainder => ('%', Precedence::Product, Precedence::Cast),
        };
        let rust = format!("{} {symbol} {}", left.operand(own), right.operand(tighter));
        let tree = Binary::Arithmetic(how, kind.column_type()?).of(left.tree, right.tree);
        Some(Self::new(rust, own, tree, kind))
    }

    pub fn arithmetic(how: Arithmetic, left: Self, right: Self) -> Option<Self> {
        let moves =
            matches!(how, Arithmetic::Add | Arithmetic::Subtract) && left.constant.is_none();
        match (&left.kind, &right.kind) {
            (Kind::Date, Kind::Date) if moves => Self::infix(how, [left, right], Kind::Integer)?
                .method("num_days()", Kind::Integer, |it| it),
            (Kind::Date, Kind::Integer) if moves => {
                let (rust, tree) =
                    (format!("days({})", right.argument()), Unary::Days.of(right.tree));
                Self::infix(
                    how,
                    [left, Self::new(rust, Precedence::Atom, tree, Kind::Integer)],
                    Kind::Date,
                )
            }
            (Kind::Timestamp, Kind::Duration) if moves => {
                Self::infix(how, [left, right], Kind::Timestamp)
            }
            (Kind::Time | Kind::Timestamp | Kind::TimestampTz, other)
                if moves && *other == left.kind =>
            {
                Self::infix(how, [left, right], Kind::Duration)
            }
            _ => {
                let is_zero = right.constant.as_deref().is_some_and(|it| it.parse() == Ok(0.0));
                let divides = matches!(how, Arithmetic::Divide | Arithmetic::Remainder);
                let operands = Self::meet(left, right).filter(|_| !(divides && is_zero))?;
                let kind = operands[0].kind.clone();
                kind.number_name().and_then(|_| Self::infix(how, operands, kind))
            }
        }
    }

    pub fn choose(condition: Self, then: Self, otherwise: Self) -> Option<Self> {
        let condition = condition.variable()?.of_kind(&Kind::Boolean)?;
        let [mut then, otherwise] = match (&then.constant, &otherwise.constant) {
            (Some(_), Some(_)) => [then.of_kind(&otherwise.kind)?, otherwise],
            _ => Self::meet(then, otherwise)?,
        };
        // Two bare numbers would take their type from whatever stands beside the `if`.
        if let (Some(_), Some(_), Some(name)) =
            (&then.constant, &otherwise.constant, then.kind.number_name())
        {
            then.rust += &format!("_{}", Some(name).filter(|_| then.kind != Kind::Decimal)?);
        }
        let rest = match otherwise.precedence {
            Precedence::Branch => otherwise.argument(),
            _ => format!("{{ {} }}", otherwise.argument()),
        };
        let rust = format!(
            "if {} {{ {} }} else {rest}",
            condition.operand(Precedence::Or),
            then.argument()
        );
        let tree = Ternary::If.of([condition.tree, then.tree, otherwise.tree]);
        Some(Self::new(rust, Precedence::Branch, tree, then.kind))
    }

    /// `&&` or `||`, by the precedence.
    pub fn connect(precedence: Precedence, mut operands: Vec<Self>) -> Option<Self> {
        if operands.iter().any(|it| it.constant.is_some() || it.kind != Kind::Boolean) {
            return None;
        }
        if operands.len() == 1 {
            return operands.pop();
        }
        let operand = |it: &Self| match it.precedence == precedence {
            true => it.rust.clone(),
            false => it.operand(Precedence::Comparison),
        };
        let (rust, trees) = (
            operands.iter().map(operand).collect::<Vec<_>>(),
            operands.into_iter().map(|it| it.tree),
        );
        let (rust, tree) = match precedence {
            Precedence::And => (rust.join("\n&& "), Expression::and(trees)),
            _ => (rust.join("\n|| "), Expression::or(trees)),
        };
        Some(Self::new(rust, precedence, tree, Kind::Boolean))
    }

    /// `value >= low && value <= high`, for two numbers that are written out.
    pub fn between(value: &Self, low: Self, high: Self) -> Option<Self> {
        let number =
            |it: &Self| it.kind.number_name().and(it.constant.as_deref())?.parse::<f64>().ok();
        (number(&low)? < number(&high)?).then_some(())?;
        let ([value, low], [same, high]) = (
            Self::meet_to_compare(value.clone(), low)?,
            Self::meet_to_compare(value.clone(), high)?,
        );
        (value.kind == same.kind).then_some(())?;
        let rust = format!(
            "({}..={}).contains(&{})",
            low.rust,
            high.rust,
            value.operand(Precedence::Prefix)
        );
        let (from, to) = (
            Self::compare(Comparison::AtLeast, value, low)?,
            Self::compare(Comparison::AtMost, same, high)?,
        );
        Some(Self::new(
            rust,
            Precedence::Atom,
            Expression::between(from.tree, to.tree),
            Kind::Boolean,
        ))
    }

    /// Whether it equals one of the constants.
    pub fn among(self, constants: Vec<Self>) -> Option<Self> {
        let [value, _] = Self::meet_to_compare(self.variable()?, constants.first()?.clone())?;
        let (mut items, mut tests) = (Vec::new(), Vec::new());
        for constant in constants {
            let constant = constant.constant.is_some().then(|| constant.cast(&value.kind))??;
            items.push(constant.argument());
            tests.push(Self::compare(Comparison::Equal, value.clone(), constant)?.tree);
        }
        let rust =
            format!("[{}].contains(&{})", items.join(", "), value.operand(Precedence::Prefix));
        Some(Self::new(rust, Precedence::Atom, Expression::any(tests), Kind::Boolean))
    }
}
