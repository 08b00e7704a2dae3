//! Rust names for the database's. They are always ASCII, so that no lint or file system objects.

use std::collections::HashSet;

use heck::{ToSnakeCase, ToUpperCamelCase};

const LONGEST: usize = 60;

const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

/// Keywords that `r#` cannot quote.
const PATH_KEYWORDS: &[&str] = &["crate", "self", "super"];

/// The options that stand alone among a rule's fields.
const FLAGS: &[&str] = &["deferrable", "deferred", "index", "match_full", "nulls_not_distinct"];

/// What the written files name besides their own types.
const TYPES_IN_USE: &[&str] = &[
    "Clone",
    "Copy",
    "DateTime",
    "Debug",
    "Decimal",
    "Eq",
    "Err",
    "Model",
    "NaiveDate",
    "NaiveDateTime",
    "NaiveTime",
    "None",
    "Ok",
    "Option",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "RawSql",
    "Result",
    "Schema",
    "SchemaError",
    "Self",
    "Some",
    "SqlType",
    "String",
    "Utc",
    "Uuid",
    "Vec",
];

/// The other files, the crates and primitive types that the files name, and Windows's devices.
const MODULES_IN_USE: &[&str] = &[
    "objects",
    "types",
    "schema",
    "lib",
    "main",
    "chrono",
    "constraints",
    "core",
    "ipnet",
    "rust_decimal",
    "serde_json",
    "std",
    "uuid",
    "rustfmt",
    "clippy",
    "bool",
    "f32",
    "f64",
    "i16",
    "i32",
    "i64",
    "u8",
    "aux",
    "con",
    "nul",
    "prn",
];

/// The names that are taken in one Rust namespace.
pub struct Namespace(HashSet<String>);

impl Namespace {
    fn without(lists: &[&[&str]]) -> Self {
        Self(lists.concat().into_iter().map(str::to_owned).collect())
    }

    pub fn of_fields() -> Self {
        Self::without(&[PATH_KEYWORDS, FLAGS])
    }

    pub fn of_types() -> Self {
        Self::without(&[TYPES_IN_USE])
    }

    pub fn of_variants() -> Self {
        Self::without(&[&["Self"]])
    }

    /// `parent` is the module that holds them.
    pub fn of_modules(parent: &str) -> Self {
        Self::without(&[KEYWORDS, PATH_KEYWORDS, MODULES_IN_USE, &[parent]])
    }

    /// The first candidate that is free, or else the first with a number.
    pub fn claim(&mut self, candidates: &[String]) -> String {
        let gap = if candidates[0].starts_with(char::is_lowercase) { "_" } else { "" };
        let numbered = (2_u32..).map(|number| format!("{}{gap}{number}", candidates[0]));
        let mut all = candidates.iter().cloned().chain(numbered);
        all.find(|name| self.0.insert(name.clone())).expect("the numbers do not end")
    }
}

/// A field for each column. A column whose name can stay has the first claim to it.
pub fn fields<'c>(columns: impl Iterator<Item = &'c str>) -> Vec<String> {
    let mut wanted: Vec<_> = columns.map(|it| (snake(it, "column"), it)).enumerate().collect();
    wanted.sort_by_key(|(_, (field, column))| field != column);
    let (mut namespace, mut fields) = (Namespace::of_fields(), vec![String::new(); wanted.len()]);
    for (at, (field, _)) in wanted {
        let is_reserved = PATH_KEYWORDS.contains(&&*field) || FLAGS.contains(&&*field);
        let field = namespace.claim(&[if is_reserved { field + "_" } else { field }]);
        fields[at] = if KEYWORDS.contains(&&*field) { format!("r#{field}") } else { field };
    }
    fields
}

/// `noun` stands in for a name without letters, and before one that starts with a digit.
pub fn snake(name: &str, noun: &str) -> String {
    let mut words = deunicode::deunicode_with_tofu(name, " ").to_snake_case();
    words.truncate(LONGEST);
    match words.trim_end_matches('_') {
        "" => noun.to_owned(),
        words if words.starts_with(|c: char| c.is_ascii_digit()) => format!("{noun}_{words}"),
        words => words.to_owned(),
    }
}

pub fn camel(name: &str, noun: &str) -> String {
    snake(name, noun).to_upper_camel_case()
}

/// The name of one row of a table, which default messages use: "A user with this email..".
pub fn singular(name: &str) -> String {
    const ENDINGS: &[(&str, &str)] = &[
        ("movies", "movie"),
        ("cookies", "cookie"),
        ("caches", "cache"),
        ("series", "series"),
        ("species", "species"),
        ("news", "news"),
        ("sales", "sales"),
        ("statuses", "status"),
        ("aliases", "alias"),
        ("alias", "alias"),
        ("ies", "y"),
        ("sses", "ss"),
        ("ches", "ch"),
        ("shes", "sh"),
        ("xes", "x"),
        ("ss", "ss"),
        ("us", "us"),
        ("is", "is"),
        ("ics", "ics"),
        ("s", ""),
    ];
    let last_word = name.rsplit('_').next().unwrap_or(name);
    let changed =
        |(plural, one): &(&str, &str)| Some(format!("{}{one}", name.strip_suffix(plural)?));
    ENDINGS.iter().find_map(changed).filter(|_| last_word.len() > 3).unwrap_or(name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_that_needs_no_change_keeps_its_name() {
        let columns = ["User Id", "user_id", "type", "self", "2nd", "?", "größe", "index"];
        let expected =
            ["user_id_2", "user_id", "r#type", "self_", "column_2nd", "column", "grosse", "index_"];
        assert_eq!(fields(columns.into_iter()), expected);
    }

    #[test]
    fn only_a_plural_is_changed() {
        let names = ["users", "categories", "addresses", "status", "dns", "boxes"];
        assert_eq!(names.map(singular), ["user", "category", "address", "status", "dns", "box"]);
    }
}
