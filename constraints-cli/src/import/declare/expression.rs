//! The expressions of one table or domain: as a rule where that is exact, and otherwise as `sql("..")`.

use constraints::migrate::__Row as Row;
use constraints_core::catalog::BaseType;
use constraints_core::dialect::postgres::expression::sql as library_sql;
use constraints_core::sql::expression::{Binary, Collation, Node, Ternary, Unary, Variadic};
use constraints_core::sql::{Expression, Limit, escape, lexer};

use crate::import::field::{Field, FieldType, Types};
use crate::import::kind::Kind;
use crate::import::planner::{Planner, Question};
use crate::import::source;
use crate::import::translate::{Precedence, Term, Translator};

/// What an expression is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role<'k> {
    Check,
    Condition,
    /// Of a rule.
    Key,
    /// Of an index that enforces none. A call in it stays a call, as the queries that it serves have it.
    PlainKey,
    Generated(&'k Kind),
}

pub struct Expressions<'e> {
    pub types: &'e Types,
    pub fields: &'e [Field],
    pub row: Row,
    pub planner: &'e mut Planner,
    /// Whether one says `as Decimal`.
    pub casts_to_decimal: bool,
}

impl Expressions<'_> {
    pub fn translator(&self) -> Translator<'_> {
        Translator::new(self.types, self.fields)
    }

    pub fn of(&mut self, role: Role<'_>, sql: &str) -> Term {
        let term = self.mirrored(role, sql).or_else(|| self.partly_mirrored(role, sql));
        let to_decimal = |node: &Node<Expression>| matches!(node, Node::Unary(Unary::Widen(to) | Unary::Cast(_, to), _) if to.base == BaseType::NUMERIC);
        self.casts_to_decimal |= term
            .iter()
            .any(|it| it.tree.nodes().any(to_decimal) && it.rust.contains(" as Decimal"));
        term.unwrap_or_else(|| self.placed(role, raw(sql)))
    }

    /// With the tree that the catalog holds for it.
    fn placed(&self, role: Role<'_>, term: Term) -> Term {
        let tree = if role == Role::Condition { Unary::Filter.of(term.tree) } else { term.tree };
        Term { tree: self.translator().converted(&tree), ..term }
    }

    fn mirrored(&mut self, role: Role<'_>, sql: &str) -> Option<Term> {
        let translator = Translator::new(self.types, self.fields);
        let (term, is_respelled) = match translator.translate(sql) {
            Some(term) => (term, translator.is_respelled()),
            None if role != Role::PlainKey && self.planner.may_inline(sql) => {
                let question = self.question(sql, None);
                (translator.translate(&self.planner.inlined(&self.row, question)?)?, true)
            }
            None => return None,
        };
        let term = match role {
            Role::Check => term.variable()?.of_kind(&Kind::Boolean)?,
            // A query that says `IS TRUE` could not use an index that says it otherwise.
            Role::Condition if tests_truth(sql) => return None,
            Role::Condition => term.variable()?.of_kind(&Kind::Boolean)?,
            Role::Key | Role::PlainKey => {
                term.variable().filter(|it| it.tree.as_column().is_none())?
            }
            Role::Generated(kind) => {
                term.variable()?.widened(kind).filter(|_| *kind != Kind::Other)?
            }
        };
        self.confirmed(role, sql, term, is_respelled)
    }

    /// A CHECK of which only some conditions can be mirrored still refuses a row that breaks those.
    fn partly_mirrored(&mut self, role: Role<'_>, sql: &str) -> Option<Term> {
        let sql = tidy(sql);
        let parts = Some(conjuncts(&sql)).filter(|it| role == Role::Check && it.len() > 1)?;
        let part = |sql: &&str| {
            self.translator().translate(sql).and_then(Term::variable).unwrap_or_else(|| raw(sql))
        };
        let term = Term::connect(Precedence::And, parts.iter().map(part).collect())?;
        term.tree.columns().next()?;
        self.confirmed(role, &sql, term, true)
    }

    fn confirmed(
        &mut self,
        role: Role<'_>,
        sql: &str,
        term: Term,
        is_respelled: bool,
    ) -> Option<Term> {
        // The derive lets NULL pass a domain's rules, whatever they say of it.
        if matches!(self.row, Row::Domain(_))
            && !matches!(on_null(&term.tree), Some(None | Some(true)))
        {
            return None;
        }
        let term = self.placed(role, term);
        if self.changes_collation(&term.tree) {
            return None;
        }
        if !is_respelled {
            return Some(term);
        }
        let written = library_sql(&term.tree);
        let question = match role {
            // A CHECK refuses only the rows of which it is false.
            Role::Check => {
                self.question(&format!("NOT ({sql})"), Some((format!("NOT ({written})"), true)))
            }
            _ => self.question(sql, Some((written, role == Role::Condition))),
        };
        self.planner.confirms(&self.row, question).then_some(term)
    }

    /// A rule reads collated text by its bytes, and changes case by the database's locale. A plan
    /// does not show where the column's own collation would say otherwise.
    fn changes_collation(&self, tree: &Expression) -> bool {
        let has = |it| {
            tree.nodes()
                .any(|node| matches!(node, Node::Unary(Unary::Collate(own), _) if *own == it))
        };
        let mut read =
            self.fields.iter().filter(|field| tree.columns().any(|it| it == field.column));
        let is_bytewise =
            read.all(|it| matches!(it.ty.facts.collated(), None | Some("C" | "POSIX")));
        has(Collation::Default) || (has(Collation::Bytewise) && !is_bytewise)
    }

    fn question(&self, sql: &str, other: Option<(String, bool)>) -> Question {
        let names = lexer::names(sql);
        let read = self.fields.iter().filter(|it| names.contains(&it.column));
        let column = |it: &Field| {
            format!("{:?}", (&it.column, it.ty.facts.ty.sql(), it.ty.facts.collated()))
        };
        Question { columns: read.map(column).collect(), sql: sql.to_owned(), other }
    }

    /// A default, and whether it is a constant.
    pub fn default(&self, sql: &str, ty: &FieldType) -> (Term, bool) {
        let translator = self.translator();
        let is_native = ty.facts.underlying.base.as_written().is_none()
            && ty.facts.underlying.array == matches!(ty.kind, Kind::Array(_));
        let term =
            translator.default(sql, &ty.kind).filter(|it| is_native && fits(it, ty.facts.limit));
        let is_constant =
            term.as_ref().map_or_else(|| translator.is_constant(sql), |it| it.constant.is_some());
        let term = term.unwrap_or_else(|| raw(sql));
        (Term { tree: Unary::Default.of(term.tree), ..term }, is_constant)
    }
}

/// The server takes a default that no row can hold, and the derive does not.
fn fits(default: &Term, limit: Option<Limit>) -> bool {
    match (limit, default.constant.as_deref()) {
        (Some(Limit::Varchar(most) | Limit::Char(most)), Some(text)) => {
            text.chars().count() <= most as usize
        }
        (Some(Limit::Numeric { precision, scale }), Some(text))
            if default.kind == Kind::Decimal =>
        {
            let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
            whole.trim_start_matches(['-', '0']).len() <= usize::from(precision - scale)
                && fraction.trim_end_matches('0').len() <= usize::from(scale)
        }
        _ => true,
    }
}

pub fn raw(sql: &str) -> Term {
    let sql = tidy(sql);
    let rust = format!("sql({})", source::string(&sql));
    Term::new(rust, Precedence::Atom, Expression::raw(escape::raw(&sql)), Kind::Boolean)
}

/// On one line, and without parentheses around the whole.
fn tidy(sql: &str) -> String {
    let tokens = lexer::tokens(sql);
    let mut rest = &tokens[..];
    while let [open, inner @ .., _] = rest
        && open.is("(")
        && depths(rest).take(inner.len() + 1).all(|depth| depth > 0)
    {
        rest = inner;
    }
    let mut text = String::new();
    for (at, token) in rest.iter().enumerate() {
        if at > 0 && rest[at - 1].end() < token.start {
            text.push(' ');
        }
        text += token.text;
    }
    text
}

/// How many parentheses are open after each token.
fn depths<'t>(tokens: &'t [lexer::Token<'_>]) -> impl Iterator<Item = i32> + 't {
    tokens.iter().scan(0, |depth, token| {
        *depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        Some(*depth)
    })
}

/// The server puts every AND in parentheses of its own, so one outside any joins the whole.
fn conjuncts(sql: &str) -> Vec<&str> {
    let (tokens, mut parts, mut start) = (lexer::tokens(sql), Vec::new(), 0);
    for (token, _) in
        tokens.iter().zip(depths(&tokens)).filter(|(token, depth)| *depth == 0 && token.is("AND"))
    {
        parts.push(&sql[start..token.start]);
        start = token.end();
    }
    parts.push(&sql[start..]);
    parts
}

fn tests_truth(sql: &str) -> bool {
    // The server writes the constants in lower case.
    lexer::tokens(sql).iter().any(|it| matches!(it.text, "TRUE" | "FALSE"))
}

/// The condition's value if its column is NULL, unless that cannot be told here.
fn on_null(condition: &Expression) -> Option<Option<bool>> {
    let is_null = |value: &Expression| {
        let looks_at_null = |node: &Node<Expression>| {
            matches!(
                node,
                Node::Unary(Unary::IsSome, _)
                    | Node::Binary(
                        Binary::Coalesce
                            | Binary::IsDistinctFrom(_)
                            | Binary::Least(_)
                            | Binary::Greatest(_),
                        _
                    )
                    | Node::Ternary(Ternary::If, _)
                    | Node::Variadic(Variadic::CountSome, ..)
            )
        };
        !value.nodes().any(looks_at_null)
    };
    match condition.node() {
        Node::Unary(Unary::Not, operand) => Some(on_null(operand)?.map(|it| !it)),
        Node::Unary(Unary::IsSome, value) if is_null(value) => Some(Some(false)),
        node @ Node::Variadic(connective @ (Variadic::And | Variadic::Or), ..) => {
            let deciding = Some(*connective == Variadic::Or);
            let values: Vec<_> = node.operands().map(on_null).collect();
            match values.contains(&Some(deciding)) {
                true => Some(deciding),
                false if values.contains(&None) => None,
                false => Some(deciding.map(|it| !it).filter(|_| !values.contains(&Some(None)))),
            }
        }
        _ => is_null(condition).then_some(None),
    }
}
