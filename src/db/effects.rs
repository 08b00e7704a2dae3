//! What a statement or a transaction did, as far as explaining its errors and watching it needs.

use std::borrow::Cow;

use constraints_core::catalog::ForeignKey;
use constraints_core::model::describe::Description;
use constraints_core::report::messages::Side;
use constraints_core::sql::lexer::{self, Class, Token};
use constraints_core::sql::statement;

use super::error::{Error, ErrorKind};

#[derive(Clone, Default)]
pub struct Effects {
    /// The models that the library's own statements are about.
    pub models: Vec<&'static Description>,
    pub changes: Vec<Change>,
    /// Whether it leaves locks that other writers wait for.
    pub locks: bool,
    /// Whether it may have changed any row, if only through a trigger or a function.
    pub writes: bool,
    /// Of one statement: the fields that the server computes, or whose values are large. It names
    /// no column when a value is out of range or too long, so these get the blame.
    pub computed: Vec<usize>,
    pub large: Vec<usize>,
    /// Of one statement of the library's: whether it has SQL of the user's in it.
    pub has_user_sql: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Change {
    Insert(Cow<'static, str>),
    /// With the columns that were set, if they are known.
    Update(Cow<'static, str>, Option<Vec<&'static str>>),
    Delete,
}

impl Effects {
    pub fn locking() -> Self {
        Self { locks: true, ..Self::default() }
    }

    pub fn reading(model: &'static Description) -> Self {
        Self { models: vec![model], ..Self::default() }
    }

    pub fn writing(model: &'static Description, change: Change) -> Self {
        Self { changes: vec![change], locks: true, writes: true, ..Self::reading(model) }
    }

    /// Of the user's own SQL in a transaction.
    ///
    /// # Errors
    /// If it would end the transaction or undo a part of it behind the back of its hooks and locks.
    pub fn of_sql(sql: &str) -> Result<Self, Error> {
        const CONTROL: &[&str] =
            &["abort", "begin", "commit", "end", "release", "rollback", "savepoint", "start"];
        const READS: &[&str] = &["explain", "select", "set", "show", "table", "values", "with"];

        let mut effects = Self { writes: true, ..Self::default() };
        let statements = if sql.contains(';') { statement::split(sql) } else { vec![sql] };
        for tokens in statements.into_iter().map(lexer::tokens) {
            let [verb, rest @ ..] = tokens.as_slice() else { continue };
            let prepares =
                verb.is("prepare") && rest.first().is_some_and(|it| it.is("transaction"));
            if is_any(verb, CONTROL) || prepares {
                let text = "plain SQL cannot begin, end or roll back a transaction or a savepoint; \
                            return from the block, or nest one with `tx.atomic(..)`";
                return Err(Error::new(ErrorKind::Usage, text));
            }
            effects.locks |= !is_any(verb, READS);
            effects.scan(&tokens);
        }
        Ok(effects)
    }

    fn scan(&mut self, statement: &[Token<'_>]) {
        for (at, token) in statement.iter().enumerate().filter(|it| it.1.class == Class::Word) {
            let follows =
                |words| statement[..at].last().is_some_and(|before| is_any(before, words));
            let target = || target(&statement[at + 1..]);
            let change = match token {
                _ if follows(&["for", "key"]) && is_any(token, &["update", "share"]) => None,
                _ if token.name().is_some_and(|name| name.contains("_advisory_")) => None,
                // `ON DELETE` is a clause of DDL, and an upsert has been counted at its INSERT.
                _ if follows(&["on", "do"]) => continue,
                _ if is_any(token, &["insert", "merge"]) => target().map(Change::Insert),
                _ if token.is("update") => target().map(|table| Change::Update(table, None)),
                _ if token.is("delete") => Some(Change::Delete),
                _ => continue,
            };
            self.locks = true;
            self.changes.extend(change);
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        self.locks |= other.locks;
        self.writes |= other.writes;
        for model in other.models.iter().filter(|_| other.writes) {
            if !self.models.iter().any(|known| std::ptr::eq(*known, *model)) {
                self.models.push(model);
            }
        }
        for change in &other.changes {
            if !self.changes.contains(change) {
                self.changes.push(change.clone());
            }
        }
    }

    /// Which end of a broken foreign key was at fault. It is the referred row only if something was
    /// done that could take that row away, and nothing that could make a row refer to a missing one.
    /// `referring` has the names of the key's table, and `key` is its definition if a model has it.
    pub fn side(&self, referring: &[&str], key: Option<&ForeignKey>) -> Side {
        let touches = |set: &Option<Vec<&str>>, columns: &[String]| {
            set.as_ref().is_none_or(|set| columns.iter().any(|it| set.contains(&it.as_str())))
        };
        let may_orphan = |change: &Change| match change {
            Change::Insert(table) => referring.contains(&&**table),
            Change::Update(table, set) => {
                referring.contains(&&**table) && key.is_none_or(|key| touches(set, &key.columns))
            }
            Change::Delete => false,
        };
        let may_remove = |change: &Change| match change {
            Change::Insert(_) => false,
            Change::Update(table, set) => key
                .is_some_and(|key| key.target.name == *table && touches(set, &key.target_columns)),
            Change::Delete => true,
        };
        if self.changes.iter().any(may_remove) && !self.changes.iter().any(may_orphan) {
            Side::Referred
        } else {
            Side::Referring
        }
    }
}

fn is_any(token: &Token<'_>, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| token.is(keyword))
}

/// The table that these tokens start with, without its schema.
fn target(mut tokens: &[Token<'_>]) -> Option<Cow<'static, str>> {
    loop {
        match tokens {
            [word, rest @ ..] if is_any(word, &["into", "only"]) => tokens = rest,
            [_, dot, rest @ ..] if dot.is(".") => tokens = rest,
            _ => return Some(tokens.first()?.name()?.into_owned().into()),
        }
    }
}
