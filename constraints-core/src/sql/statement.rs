//! The little that migrations must understand of SQL that a user wrote.

use super::lexer::{Token, tokens};
use crate::catalog::QualifiedName;

/// The statements of a script, without the comments and semicolons between them.
pub fn split(sql: &str) -> Vec<&str> {
    let tokens = tokens(sql);
    let (mut statements, mut first, mut depth) = (Vec::new(), 0, 0_usize);
    for (at, token) in tokens.iter().enumerate() {
        // Semicolons also stand inside `BEGIN ATOMIC .. END` and the parentheses of a rule.
        let atomic = token.is("ATOMIC") && at > first + 1 && tokens[at - 1].is("BEGIN");
        if token.is("(") || token.is("CASE") || atomic {
            depth += 1;
        } else if token.is(")") || token.is("END") {
            depth = depth.saturating_sub(1);
        } else if token.is(";") && depth == 0 {
            statements.push(&tokens[first..at]);
            first = at + 1;
        }
    }
    statements.push(&tokens[first..]);
    statements.iter().filter_map(|it| Some(&sql[it.first()?.start..it.last()?.end()])).collect()
}

/// Reads a statement from its start.
pub struct Reader<'s> {
    tokens: Vec<Token<'s>>,
    at: usize,
}

impl<'s> Reader<'s> {
    pub fn new(sql: &'s str) -> Self {
        Self { tokens: tokens(sql), at: 0 }
    }

    /// Passes these keywords, if they all come next.
    pub fn eat(&mut self, words: &str) -> bool {
        let mut rest = self.tokens[self.at..].iter();
        let found = words.split(' ').all(|word| rest.next().is_some_and(|token| token.is(word)));
        self.at += if found { words.split(' ').count() } else { 0 };
        found
    }

    /// Passes everything up to and including these keywords.
    pub fn find(&mut self, words: &str) -> bool {
        while self.at < self.tokens.len() {
            if self.eat(words) {
                return true;
            }
            self.at += 1;
        }
        false
    }

    pub fn name(&mut self) -> Option<String> {
        let name = self.tokens.get(self.at)?.name()?.into_owned();
        self.at += 1;
        Some(name)
    }

    pub fn qualified_name(&mut self) -> Option<QualifiedName> {
        let first = self.name()?;
        Some(match self.eat(".") {
            true => QualifiedName { schema: Some(first), name: self.name()? },
            false => QualifiedName { schema: None, name: first },
        })
    }

    /// The table of an `ALTER TABLE`.
    pub fn altered_table(&mut self) -> Option<QualifiedName> {
        self.eat("ALTER TABLE").then_some(())?;
        self.eat("IF EXISTS");
        self.eat("ONLY");
        self.qualified_name()
    }
}

/// A `CREATE INDEX` that names its index.
pub struct IndexBuild {
    pub name: String,
    pub table: QualifiedName,
    pub unique: bool,
    pub concurrently: bool,
    /// Where the word `INDEX` ends.
    pub keyword_end: usize,
}

impl IndexBuild {
    pub fn of(statement: &str) -> Option<Self> {
        let mut reader = Reader::new(statement);
        let unique = reader.eat("CREATE UNIQUE INDEX");
        (unique || reader.eat("CREATE INDEX")).then_some(())?;
        let keyword_end = reader.tokens[reader.at - 1].end();
        let concurrently = reader.eat("CONCURRENTLY");
        reader.eat("IF NOT EXISTS");
        let name = reader.name()?;
        reader.eat("ON").then_some(())?;
        reader.eat("ONLY");
        Some(Self { name, table: reader.qualified_name()?, unique, concurrently, keyword_end })
    }
}

/// Whether the statement works on an index while writers go on, which no transaction may hold.
pub fn is_concurrent(statement: &str) -> bool {
    let mut reader = Reader::new(statement);
    let starts = ["CREATE INDEX", "CREATE UNIQUE INDEX", "DROP INDEX"];
    match starts.iter().any(|words| reader.eat(words)) {
        true => reader.eat("CONCURRENTLY"),
        false => reader.eat("REINDEX") && reader.find("CONCURRENTLY"),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObjectKind {
    /// A table or a sequence, which holds data.
    Store,
    View,
    Index,
    Routine,
    Type,
    Extension,
    Schema,
    Trigger,
    Policy,
    Constraint,
    Column,
}

/// An object that some SQL drops, which is the only sign of what the matching SQL creates.
pub struct Dropped {
    pub kind: ObjectKind,
    pub name: QualifiedName,
    /// For an object that belongs to a table.
    pub table: Option<QualifiedName>,
}

const KINDS: [(&str, ObjectKind); 17] = [
    ("TABLE", ObjectKind::Store),
    ("SEQUENCE", ObjectKind::Store),
    ("VIEW", ObjectKind::View),
    ("MATERIALIZED VIEW", ObjectKind::View),
    ("INDEX", ObjectKind::Index),
    ("FUNCTION", ObjectKind::Routine),
    ("PROCEDURE", ObjectKind::Routine),
    ("ROUTINE", ObjectKind::Routine),
    ("AGGREGATE", ObjectKind::Routine),
    ("TYPE", ObjectKind::Type),
    ("DOMAIN", ObjectKind::Type),
    ("EXTENSION", ObjectKind::Extension),
    ("SCHEMA", ObjectKind::Schema),
    ("TRIGGER", ObjectKind::Trigger),
    ("POLICY", ObjectKind::Policy),
    ("CONSTRAINT", ObjectKind::Constraint),
    ("COLUMN", ObjectKind::Column),
];

pub fn dropped(sql: &str) -> Vec<Dropped> {
    let mut found = Vec::new();
    for statement in split(sql) {
        let mut reader = Reader::new(statement);
        let altered = reader.altered_table();
        while reader.find("DROP") {
            let Some(&(_, kind)) = KINDS.iter().find(|(words, _)| reader.eat(words)) else {
                continue;
            };
            reader.eat("CONCURRENTLY");
            reader.eat("IF EXISTS");
            while let Some(name) = reader.qualified_name() {
                let table =
                    if reader.eat("ON") { reader.qualified_name() } else { altered.clone() };
                found.push(Dropped { kind, name, table });
                if altered.is_some() || !reader.eat(",") {
                    break;
                }
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_semicolon_inside_a_body_ends_no_statement() {
        let atomic =
            "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END";
        let script = format!("BEGIN; -- a; b\n{atomic};; DO $$ ; $$; END");
        assert_eq!(split(&script), ["BEGIN", atomic, "DO $$ ; $$", "END"]);
    }

    #[test]
    fn every_dropped_object_is_found() {
        let sql =
            "drop trigger if exists T on s.x; DROP TABLE a, b; ALTER TABLE y DROP CONSTRAINT c";
        let found = dropped(sql).into_iter().map(|it| {
            format!(
                "{:?} {} {}",
                it.kind,
                it.name,
                it.table.map(|it| it.to_string()).unwrap_or_default()
            )
        });
        assert_eq!(
            found.collect::<Vec<_>>(),
            ["Trigger t s.x", "Store a ", "Store b ", "Constraint c y"]
        );
    }
}
