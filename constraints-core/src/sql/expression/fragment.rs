//! A piece of SQL, with what the operator above it needs in order to write its own.

use crate::sql::{BaseType, ColumnType};

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    /// Users' own SQL.
    Unknown,
    Or,
    And,
    Not,
    /// Comparisons, `IS`, `IN`, `BETWEEN` and `~`.
    Predicate,
    /// `->`, `||`, `@>` and other such symbols.
    Access,
    Sum,
    Product,
    Sign,
    Atom,
}

/// Where SQL makes a cast to a type by itself, or gives the same result without it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ImplicitCast {
    /// In any comparison, and in arithmetic beside an operand of the type.
    Always,
    InComparisons,
    /// Only beside an operand of the type.
    BesideItsType,
    Never,
}

impl ImplicitCast {
    pub fn of(ty: ColumnType) -> Self {
        match ty.base {
            BaseType::INTEGER | BaseType::BIGINT | BaseType::NUMERIC => Self::Always,
            // A bare literal is an `integer`, which would widen `smallint` arithmetic.
            BaseType::SMALLINT => Self::InComparisons,
            BaseType::DOUBLE => Self::BesideItsType,
            // Beside a `real`, a bare literal would be read as `double precision`.
            _ => Self::Never,
        }
    }
}

#[derive(Clone)]
pub struct Fragment {
    text: String,
    precedence: Precedence,
    /// A cast that is written unless the operator above knows that it is needless.
    optional_cast: Option<ColumnType>,
    /// The negation, where SQL has a shorter one than `NOT`.
    negation: Option<String>,
    /// For a CASE that another can continue: what stands between `CASE` and `END`.
    arms: Option<String>,
    /// For a text literal: how many characters it has.
    pub characters: Option<usize>,
    /// Whether evaluating it can raise an error.
    pub can_raise: bool,
}

impl Fragment {
    pub fn new(text: impl Into<String>, precedence: Precedence) -> Self {
        let text = text.into();
        Self {
            text,
            precedence,
            optional_cast: None,
            negation: None,
            arms: None,
            characters: None,
            can_raise: false,
        }
    }

    pub fn atom(text: impl Into<String>) -> Self {
        Self::new(text, Precedence::Atom)
    }

    pub fn call(function: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let arguments: Vec<String> = arguments.into_iter().map(Self::sql).collect();
        Self::atom(format!("{function}({})", arguments.join(", ")))
    }

    /// `left <operator> right`, which `negation` turns into its opposite.
    pub fn predicate(left: Self, [operator, negation]: [&str; 2], right: &str) -> Self {
        let left = left.operand(Precedence::Access);
        let join = |operator| format!("{left} {operator} {right}").trim_end().to_owned();
        Self { negation: Some(join(negation)), ..Self::new(join(operator), Precedence::Predicate) }
    }

    pub fn case(condition: Self, then: Self, otherwise: Self) -> Self {
        let mut otherwise = otherwise.with_cast();
        let rest = otherwise
            .arms
            .take()
            .unwrap_or_else(|| format!("ELSE {}", otherwise.operand(Precedence::Or)));
        let [condition, then] = [condition, then].map(|it| it.operand(Precedence::Or));
        let arms = format!("WHEN {condition} THEN {then} {rest}");
        let case = Self::atom(format!("CASE {arms} END"));
        Self { arms: Some(arms), ..case }
    }

    pub fn negated(self) -> Self {
        let negation = (self.precedence == Precedence::Predicate).then(|| self.text.clone());
        let negated = match self.negation {
            Some(text) => Self::new(text, Precedence::Predicate),
            None => Self::new(format!("NOT {}", self.operand(Precedence::Atom)), Precedence::Not),
        };
        Self { negation, ..negated }
    }

    pub fn cast(self, ty: ColumnType) -> Self {
        Self::atom(format!("{}::{}", self.operand(Precedence::Atom), ty.sql()))
    }

    /// As exactly this type, for an operator that takes no domain in its place.
    pub fn exactly(self, ty: ColumnType) -> Self {
        let is_cast =
            self.precedence == Precedence::Atom && self.text.ends_with(&format!("::{}", ty.sql()));
        if is_cast { self.without_cast() } else { self.without_cast().cast(ty) }
    }

    /// `left <symbol> right`, for a symbol that has no precedence of its own in SQL's grammar.
    pub fn operator(left: Self, symbol: &str, right: Self) -> Self {
        let (left, right) = (left.operand(Precedence::Access), right.operand(Precedence::Sum));
        Self::new(format!("{left} {symbol} {right}"), Precedence::Access)
    }

    pub fn optionally_cast(self, ty: ColumnType) -> Self {
        Self { optional_cast: Some(ty), ..self.with_cast() }
    }

    pub fn has_optional_cast(&self) -> bool {
        self.optional_cast.is_some()
    }

    /// With its optional cast written.
    pub fn with_cast(mut self) -> Self {
        match self.optional_cast.take() {
            Some(ty) => self.cast(ty),
            None => self,
        }
    }

    pub fn without_cast(self) -> Self {
        Self { optional_cast: None, ..self }
    }

    fn without_cast_if(self, cases: [ImplicitCast; 2]) -> Self {
        match self.optional_cast {
            Some(ty) if cases.contains(&ImplicitCast::of(ty)) => self.without_cast(),
            _ => self,
        }
    }

    /// Without a cast that makes no difference to a comparison, or to what a column stores.
    pub fn compared(self) -> Self {
        self.without_cast_if([ImplicitCast::Always, ImplicitCast::InComparisons])
    }

    /// Without a cast that SQL makes by itself beside an operand of that type.
    pub fn beside_its_type(self) -> Self {
        self.without_cast_if([ImplicitCast::Always, ImplicitCast::BesideItsType])
    }

    /// Two operands of one type, of which only one needs to say it.
    pub fn paired([left, right]: [Self; 2]) -> [Self; 2] {
        match right.has_optional_cast() {
            true => [left, right.beside_its_type()],
            false => [left.beside_its_type(), right],
        }
    }

    pub fn precedence(&self) -> Precedence {
        self.precedence
    }

    /// The text, in parentheses if its precedence is below `least`.
    pub fn operand(self, least: Precedence) -> String {
        let Self { text, precedence, .. } = self.with_cast();
        if precedence >= least { text } else { format!("({text})") }
    }

    pub fn sql(self) -> String {
        self.with_cast().text
    }
}
