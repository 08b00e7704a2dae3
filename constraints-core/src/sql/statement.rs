//! The little that migrations must understand of SQL that a user wrote.

use super::QualifiedName;
use super::lexer::{Lexer, Token, tokens};

/// The statements of a script, without the comments and semicolons between them.
pub fn split(sql: &str) -> Vec<&str> {
    Statements::new(sql).map(|statement| statement.text).collect()
}

/// A statement of a script, or a line for psql, which starts with a backslash.
#[derive(Clone, Copy, Debug)]
pub struct Statement<'s> {
    pub text: &'s str,
    /// The script's line on which it starts, from 1.
    pub line: usize,
}

/// Cuts a script where psql would. The rows after a `COPY .. FROM STDIN` are left out.
pub struct Statements<'s> {
    sql: &'s str,
    lexer: Lexer<'s>,
    /// Where the last statement started, and on which line.
    last: (usize, usize),
}

impl<'s> Statements<'s> {
    pub fn new(sql: &'s str) -> Self {
        Self { sql, lexer: Lexer::new(sql), last: (0, 1) }
    }

    /// For a session that starts with this value of the setting.
    pub fn standard_conforming_strings(mut self, on: bool) -> Self {
        self.lexer.standard_conforming_strings = on;
        self
    }

    /// Where the statement that starts with this token ends.
    fn end(&mut self, first: Token<'s>) -> usize {
        let mut head = Reader { tokens: vec![first], at: 0 };
        head.tokens.extend(self.lexer.clone().take(3));
        let is_routine = head.eat("CREATE") && {
            head.eat("OR REPLACE");
            head.eat("FUNCTION") || head.eat("PROCEDURE")
        };
        // Semicolons also stand in the parentheses of a rule, and inside `BEGIN ATOMIC .. END`.
        let (mut previous, mut depth, mut in_body) = (first, usize::from(first.is("(")), false);
        let (mut starts_inner, mut reads_stdin) = (false, false);
        for token in &mut self.lexer {
            if token.is(";") && depth == 0 && !in_body {
                break;
            }
            let opens_body = is_routine && depth == 0 && previous.is("BEGIN") && token.is("ATOMIC");
            // Anywhere else, END closes a CASE or is a column's label.
            in_body = opens_body || (in_body && !(starts_inner && token.is("END")));
            starts_inner = opens_body || token.is(";");
            reads_stdin |=
                first.is("COPY") && depth == 0 && previous.is("FROM") && token.is("STDIN");
            depth = (depth + usize::from(token.is("("))).saturating_sub(usize::from(token.is(")")));
            previous = token;
        }
        while reads_stdin && self.lexer.rest_of_line().is_some_and(|line| line != r"\.") {}
        previous.end()
    }
}

impl<'s> Iterator for Statements<'s> {
    type Item = Statement<'s>;

    fn next(&mut self) -> Option<Statement<'s>> {
        let first = self.lexer.find(|token| !token.is(";"))?;
        let end = match first.is("\\") {
            true => first.end() + self.lexer.rest_of_line().map_or(0, str::len),
            false => self.end(first),
        };
        let text = &self.sql[first.start..end];
        if first.is("SET")
            && let mut reader = Reader::new(text)
            && reader.setting().is_some_and(|name| name == "standard_conforming_strings")
        {
            let is_off = |word| {
                reader
                    .tokens
                    .last()
                    .is_some_and(|it| it.text.trim_matches('\'').eq_ignore_ascii_case(word))
            };
            self.lexer.standard_conforming_strings =
                !["off", "false", "no", "0"].into_iter().any(is_off);
        }
        let (start, line) = self.last;
        self.last = (first.start, line + self.sql[start..first.start].matches('\n').count());
        Some(Statement { text, line: self.last.1 })
    }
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

    /// Whether nothing is left.
    pub fn is_at_end(&self) -> bool {
        self.at == self.tokens.len()
    }

    /// The first name after a `SET`, in lower case.
    pub fn setting(&mut self) -> Option<String> {
        self.eat("SET").then_some(())?;
        _ = self.eat("LOCAL") || self.eat("SESSION");
        Some(self.name()?.to_ascii_lowercase())
    }

    /// The table and the partition of a `DETACH PARTITION .. CONCURRENTLY`.
    pub fn concurrent_detach(&mut self) -> Option<(QualifiedName, QualifiedName)> {
        let table = self.altered_table()?;
        self.eat("DETACH PARTITION").then_some(())?;
        let partition = self.qualified_name()?;
        self.eat("CONCURRENTLY").then_some((table, partition))
    }

    /// The name, if it has one, and the table of a `CREATE INDEX CONCURRENTLY`.
    pub fn concurrent_build(&mut self) -> Option<(Option<String>, QualifiedName)> {
        let starts = ["CREATE INDEX CONCURRENTLY", "CREATE UNIQUE INDEX CONCURRENTLY"];
        starts.iter().any(|words| self.eat(words)).then_some(())?;
        self.eat("IF NOT EXISTS");
        let name = if self.eat("ON") { None } else { self.name().filter(|_| self.eat("ON")) };
        self.eat("ONLY");
        Some((name, self.qualified_name()?))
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

/// Whether the statement works on an index or a partition while writers go on, which no transaction may hold.
pub fn is_concurrent(statement: &str) -> bool {
    let mut reader = Reader::new(statement);
    let starts = ["CREATE INDEX", "CREATE UNIQUE INDEX", "DROP INDEX"];
    match starts.iter().any(|words| reader.eat(words)) {
        true => reader.eat("CONCURRENTLY"),
        false if reader.eat("REINDEX") => {
            reader.find("CONCURRENTLY") && !["FALSE", "OFF", "0"].iter().any(|it| reader.eat(it))
        }
        false => reader.concurrent_detach().is_some(),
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
    fn keywords_as_labels_and_continued_strings_end_where_the_server_ends_them() {
        let statements = [
            "SELECT 1 AS case",
            "SELECT t.case, begin atomic FROM t",
            "CREATE PROCEDURE p() BEGIN ATOMIC SELECT 1 AS end; SELECT 2 case; END",
            "CREATE OR REPLACE PROCEDURE p() BEGIN ATOMIC END",
            "SELECT E'a' -- b\n'\\';'",
            r"SELECT E'a', '\'",
            "SET standard_conforming_strings = off",
            r"SELECT '\';'",
            "/* never closed; SELECT 1",
        ];
        assert_eq!(split(&statements.join(";\n")), statements);
    }

    #[test]
    fn psqls_lines_and_rows_are_no_part_of_a_statement() {
        let script = "\\restrict it's\n\nCOPY t (a) FROM stdin;\nit's; BEGIN\n\\.\n-- a\nSELECT 1";
        assert_eq!(
            Statements::new(script).map(|it| (it.line, it.text)).collect::<Vec<_>>(),
            [(1, "\\restrict it's"), (3, "COPY t (a) FROM stdin"), (7, "SELECT 1")]
        );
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
