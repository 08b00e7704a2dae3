//! Files that hold a migration and then its reverse, as several other tools write them.

use constraints_core::sql::lexer;

use super::file::Script;

/// The comments that start the reverse, in lower case and without spaces or dashes: those of dbmate,
/// goose, sql-migrate, tern, Play, MyBatis and node-pg-migrate.
const DOWN: [&str; 7] = [
    "migrate:down",
    "+goosedown",
    "+migratedown",
    "createabove/dropbelow",
    "!downs",
    "//@undo",
    "downmigration",
];

/// What may follow such a comment on its line.
const OPTIONS: [&str; 4] = ["", "transaction:false", "transaction:true", "notransaction"];

/// The comments that take their section out of a transaction.
const NO_TRANSACTION: [&str; 5] = [
    "migrate:uptransaction:false",
    "migrate:downtransaction:false",
    "+migrateupnotransaction",
    "+migratedownnotransaction",
    "tern:disabletx",
];

/// Each line that is all comment and outside any string, with where it starts, spelt as in the tables above.
fn comments(sql: &str) -> Vec<(usize, String)> {
    let (mut found, mut start) = (Vec::new(), 0);
    let mut tokens = lexer::Lexer::new(sql).peekable();
    for line in sql.split_inclusive('\n') {
        if line.trim_start().starts_with("--") {
            while tokens.next_if(|token| token.end() <= start).is_some() {}
            if tokens.peek().is_none_or(|token| token.start >= start) {
                let kept = line.chars().filter(|c| !c.is_whitespace() && *c != '-');
                found.push((start, kept.collect::<String>().to_ascii_lowercase()));
            }
        }
        start += line.len();
    }
    found
}

/// What applies the file, and what reverts it if the file says.
pub fn of(sql: &str) -> (Script<'_>, Option<Script<'_>>) {
    let comments = comments(sql);
    let has = |wanted: &str| comments.iter().any(|(_, text)| text == wanted);
    let starts_down = |text: &str| {
        DOWN.iter().filter_map(|it| text.strip_prefix(it)).any(|rest| OPTIONS.contains(&rest))
            || (text == "down" && has("up"))
    };
    let cut = comments.iter().find(|(_, text)| starts_down(text)).map(|(start, _)| *start);
    let transactional = Script::whole(sql).transactional && !has("+goosenotransaction");
    let section = |range: std::ops::Range<usize>| Script {
        lines_before: sql[..range.start].matches('\n').count(),
        transactional: transactional
            && !comments
                .iter()
                .any(|(at, it)| range.contains(at) && NO_TRANSACTION.contains(&&**it)),
        sql: &sql[range],
    };
    (section(0..cut.unwrap_or(sql.len())), cut.map(|cut| section(cut..sql.len())))
}

/// A down file is one section, though it may start with the comment that marks a reverse.
#[cfg(feature = "__db")]
pub fn of_down_file(sql: &str) -> Script<'_> {
    match of(sql) {
        (before, Some(down)) if before.is_empty() => down,
        _ => Script::whole(sql),
    }
}
