//! Random CHECKs, as people write them in SQL, and random rows for them.

use fastrand::Rng;

const TEXTS: &[&str] =
    &["''", "'a'", "'ab'", "'A b'", "' a '", "'é'", "'a%'", "'it''s'", r"'\'", "'12'"];
const DATES: &[&str] = &["'2020-01-01'", "'2020-01-02'", "'2021-06-30'"];
const MOMENTS: &[&str] = &["'2020-01-01 00:00'", "'2020-01-01 00:30'", "'2020-01-03 12:00'"];
const LEVELS: &[&str] = &["'low'", "'mid'", "'high'"];
const WHOLE: &[&str] = &["-1", "0", "1", "2", "3", "7", "32767"];
const FRACTIONS: &[&str] = &["-1.5", "0", "0.1", "0.50", "2", "2.5"];

/// Each with its type and the values that a row may have.
const COLUMNS: [(&str, &str, &[&str]); 14] = [
    ("small", "smallint", WHOLE),
    ("int", "integer", &["-1", "0", "1", "2", "3", "2147483647"]),
    ("big", "bigint", &["-1", "0", "2", "5000000000", "9223372036854775807"]),
    ("exact", "numeric(8, 2)", FRACTIONS),
    ("single", "real", FRACTIONS),
    ("double", "double precision", &["0", "0.1", "2.5", "'NaN'", "1e308"]),
    ("words", "text", TEXTS),
    ("short", "varchar(5)", TEXTS),
    ("padded", "char(4)", TEXTS),
    ("flag", "boolean", &["true", "false"]),
    ("day", "date", DATES),
    ("starts", "timestamp", MOMENTS),
    ("ends", "timestamp", MOMENTS),
    ("level", "level", LEVELS),
];

pub const COUNT: usize = 120;

/// The table `sample`, whose CHECKs are `rule_0` and so on.
pub fn schema(seed: u64) -> String {
    let mut rules = Rules(Rng::with_seed(seed));
    let columns = COLUMNS.iter().map(|(name, ty, _)| format!("\"{name}\" {ty}"));
    let checks =
        (0..COUNT).map(|at| format!("CONSTRAINT rule_{at} CHECK ({})", rules.condition(2)));
    format!(
        "CREATE TYPE level AS ENUM ('low', 'mid', 'high');
         CREATE FUNCTION is_within(n bigint, most int) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN n >= 0 AND n < most;
         CREATE TABLE sample (id int PRIMARY KEY, {});",
        columns.chain(checks).collect::<Vec<_>>().join(",\n"),
    )
}

/// The values of a row of `sample`.
pub fn row(id: i32, rng: &mut Rng) -> String {
    let mut value = |values: &[&'static str]| {
        if rng.u8(..6) == 0 { "NULL" } else { values[rng.usize(..values.len())] }
    };
    format!("({id}, {})", COLUMNS.map(|it| value(it.2)).join(", "))
}

struct Rules(Rng);

impl Rules {
    fn any(&mut self, options: &[&'static str]) -> &'static str {
        options[self.0.usize(..options.len())]
    }

    /// Fills each `{..}` of one of the forms. The first `leaves` forms have no operand to go deeper.
    fn form(&mut self, depth: u8, leaves: usize, forms: &[&'static str]) -> String {
        let mut parts = self.any(if depth == 0 { &forms[..leaves] } else { forms }).split('{');
        let (mut sql, deeper) = (parts.next().unwrap().to_owned(), depth.saturating_sub(1));
        for (hole, rest) in parts.map(|it| it.split_once('}').unwrap()) {
            sql += &match hole {
                "condition" => self.condition(deeper),
                "integer" => self.integer(deeper),
                "number" => self.number(deeper),
                "text" => self.text(deeper),
                "compare" => self.any(&["=", "<>", "<", "<=", ">", ">="]).to_owned(),
                "equal" => {
                    self.any(&["=", "<>", "IS DISTINCT FROM", "IS NOT DISTINCT FROM"]).to_owned()
                }
                "not" => self.any(&["", "NOT"]).to_owned(),
                "whole" => self.any(WHOLE).to_owned(),
                "fraction" => self.any(FRACTIONS).to_owned(),
                "quoted" => self.any(TEXTS).to_owned(),
                "date" => self.any(DATES).to_owned(),
                "level" => self.any(LEVELS).to_owned(),
                "like" => self.any(&["'a%'", "'%b'", "'_'", r"'a\%'", "'% %'"]).to_owned(),
                _ => {
                    self.any(&["'^a'", "'^[a-z]+$'", "'b|^$'", r"'\s'", "'^[^0-9].?$'"]).to_owned()
                }
            };
            sql += rest;
        }
        format!("({sql})")
    }

    #[rustfmt::skip]
    fn condition(&mut self, depth: u8) -> String {
        self.form(depth, 16, &[
            "{integer} {compare} {whole}", "{integer} {compare} {integer}", "{number} {compare} {fraction}",
            "{integer} {not} BETWEEN 0 AND 3", "{integer} {not} IN (1, 2, {whole})", "{text} {equal} {quoted}",
            "{text} {not} IN ('a', {quoted})", "{text} {not} LIKE {like}", "{text} ~ {regex}",
            "{text} IS {not} NULL", "flag IS {not} TRUE", "{not} flag", "level {compare} {level}",
            "day + 1 {compare} {date}", "ends - starts {compare} '30 minutes'", "is_within({integer}, 3)",
            "{condition} AND {condition}", "{condition} OR {condition}", "NOT {condition}", "{condition} = {condition}",
            "{condition} AND {condition} OR {condition}", "{number} {compare} {number}", "{text} {equal} {text}",
            "CASE WHEN {condition} THEN {condition} ELSE {condition} END", "{text} ILIKE {like}",
            "{integer} {equal} {integer}", "{text} < {quoted} COLLATE \"C\"", "starts_with({text}, {quoted})",
        ])
    }

    #[rustfmt::skip]
    fn integer(&mut self, depth: u8) -> String {
        self.form(depth, 4, &[
            "small", "\"int\"", "big", "length(words)",
            "{integer} + {whole}", "{integer} - {integer}", "{integer} * {integer}", "{whole} / {integer}",
            "{integer} % 2", "- {integer}", "abs({integer})", "coalesce({integer}, {whole})", "octet_length({text})",
            "{condition}::int", "num_nonnulls(flag, day, {text})", "strpos({text}, 'a')", "{number}::int",
            "CASE WHEN {condition} THEN 1 ELSE 0 END", "least({integer}, {integer})", "day - {date}::date",
        ])
    }

    #[rustfmt::skip]
    fn number(&mut self, depth: u8) -> String {
        self.form(depth, 3, &[
            "exact", "single", "\"double\"",
            "{number} * {fraction}", "{number} + {integer}", "{number} / {number}", "{integer} * 0.5", "{integer}::float8",
        ])
    }

    #[rustfmt::skip]
    fn text(&mut self, depth: u8) -> String {
        self.form(depth, 3, &[
            "words", "short", "padded",
            "lower({text})", "upper({text})", "trim({text})", "ltrim({text}, 'a ')", "replace({text}, 'a', {quoted})",
            "coalesce({text}, {quoted})", "{text} || {quoted}", "left({text}, {whole})", "split_part({text}, ' ', 2)",
            "substring({text} FROM 2 FOR 1)",
        ])
    }
}
