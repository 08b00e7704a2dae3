//! What a migration's SQL destroys, as far as its text tells.

use constraints_core::sql::lexer::{self, Class, Token};
use constraints_core::sql::statement::{self, Reader};

use crate::commands::generated;

/// For a generated up file, its header's lines. For other SQL, the statements that remove or overwrite values.
pub fn of(sql: &str, is_reverse: bool) -> Vec<String> {
    if !is_reverse && generated(sql).is_some() {
        let declared = sql.lines().filter_map(|line| line.strip_prefix("-- This migration loses "));
        return declared.map(|loss| loss.trim_end_matches('.').to_owned()).collect();
    }
    statement::split(sql).into_iter().filter(|it| destroys(it)).map(excerpt).collect()
}

/// The statement's start, on one line. It ends before any string, which may be a password.
pub fn excerpt(statement: &str) -> String {
    const LONGEST: usize = 100;
    let is_string =
        |token: &Token<'_>| token.class == Class::Literal && token.text.contains(['\'', '$']);
    let tokens = lexer::tokens(statement);
    let start = tokens.first().map_or(0, |it| it.start);
    let end = tokens.into_iter().find(is_string).map_or(statement.len(), |it| it.start);
    let words = statement[start..end].split_whitespace().collect::<Vec<_>>().join(" ");
    let is_cut = end < statement.len() || words.chars().count() > LONGEST;
    words.chars().take(LONGEST).chain(if is_cut { " .." } else { "" }.chars()).collect()
}

fn destroys(statement: &str) -> bool {
    let has = |words: &str| Reader::new(statement).find(words);
    let mut reader = Reader::new(statement);
    if reader.eat("DO") {
        // Without its quotes, the body is statements with PL/pgSQL around them.
        let body = statement.replace(['$', '\''], " ");
        let tokens = lexer::tokens(&body);
        let starts = tokens
            .iter()
            .filter(|it| ["DROP", "ALTER", "TRUNCATE", "DELETE"].iter().any(|word| it.is(word)));
        return starts.filter_map(|it| body[it.start..].split(';').next()).any(destroys);
    }
    if reader.altered_table().is_some() {
        return changes_values(&lexer::tokens(statement));
    }
    let holders =
        ["DROP TABLE", "DROP SEQUENCE", "DROP OWNED", "DROP DATABASE", "TRUNCATE", "DELETE FROM"];
    let with_columns = ["DROP SCHEMA", "DROP TYPE", "DROP DOMAIN", "DROP EXTENSION"];
    holders.iter().any(|words| reader.eat(words))
        || (with_columns.iter().any(|words| reader.eat(words)) && has("CASCADE"))
        || (reader.eat("WITH") && has("DELETE FROM"))
}

/// Whether an `ALTER TABLE` drops a column or changes its type. The word `COLUMN` is optional in both.
fn changes_values(tokens: &[Token<'_>]) -> bool {
    const OTHER_DROPS: [&str; 5] = ["CONSTRAINT", "DEFAULT", "NOT", "IDENTITY", "EXPRESSION"];
    (0..tokens.len()).any(|at| match &tokens[at..] {
        [drop, what, ..] if drop.is("DROP") => !OTHER_DROPS.iter().any(|word| what.is(word)),
        [data, ty, ..] if data.is("DATA") && ty.is("TYPE") => true,
        [alter, column, _, ty, ..] if alter.is("ALTER") && column.is("COLUMN") => ty.is("TYPE"),
        [alter, name, ty, ..] if alter.is("ALTER") && !name.is("TABLE") => ty.is("TYPE"),
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_removes_or_converts_values_is_a_loss() {
        let losing = [
            "drop table a",
            "ALTER TABLE a DROP b",
            "ALTER TABLE a ADD c int, DROP COLUMN IF EXISTS b",
            "ALTER TABLE a ALTER b TYPE int",
            "ALTER TABLE a ALTER COLUMN b SET DATA TYPE int",
            "DROP SCHEMA s CASCADE",
            "WITH gone AS (DELETE FROM a RETURNING *) SELECT 1",
            "DO $x$ BEGIN IF true THEN EXECUTE 'TRUNCATE a'; END IF; END $x$",
        ];
        let harmless = [
            "ALTER TABLE a DROP CONSTRAINT b, ALTER c DROP NOT NULL, ALTER COLUMN type DROP DEFAULT",
            "ALTER TABLE type ADD type text REFERENCES b ON DELETE CASCADE",
            "DROP INDEX CONCURRENTLY i",
            "DROP TYPE mood",
            "INSERT INTO a VALUES ('DROP TABLE a')",
            "DO $$ BEGIN ALTER TABLE a DROP CONSTRAINT b; END $$",
        ];
        losing.iter().for_each(|sql| assert_eq!(of(sql, true).len(), 1, "{sql}"));
        harmless.iter().for_each(|sql| assert_eq!(of(sql, true), [""; 0], "{sql}"));
    }

    #[test]
    fn an_excerpt_ends_before_a_string() {
        assert_eq!(
            excerpt("-- Why.\nALTER ROLE app\n  PASSWORD 'secret'"),
            "ALTER ROLE app PASSWORD .."
        );
    }
}
