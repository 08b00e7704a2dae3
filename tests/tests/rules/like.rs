//! LIKE, PostgreSQL's own patterns and parts of text.

use constraints::{Model, schema};
use constraints_tests::{Database, Locale};
use serde_json::{Value, json};

use crate::cases::rules;
use crate::oracle::names;

const SCOPES: &[&str] = &["read", "write"];

rules! {
    like_matches_the_whole_text { a: String } a.like(r"_\_%b") => r#""a" LIKE E'_\\_%b'"#;
        ["é_bb"] "'é_bb'" => "ok",
        ["éab"] "'éab'" => "23514",
        ["a_bc"] "'a_bc'" => "23514",

    ilike_ignores_case { a: String } !a.ilike("admin%") => r#""a" NOT ILIKE 'admin%'"#;
        ["ADMINÉ"] "'ADMINÉ'" => "23514",
        ["adam"] "'adam'" => "ok",

    a_posix_pattern_is_sent_as_it_is { a: String } !a.is_posix_match(r"\s{2,}") => r#""a" !~ E'\\s{2,}'"#;
        ["東京 é"] "'東京 é'" => "ok",
        ["a  b"] "'a  b'" => "23514",

    a_missing_part_is_empty { a: String } a.split_part("@", 2) != "" => r#"split_part("a", '@', 2) <> ''"#;
        ["a@b"] "'a@b'" => "ok",
        ["ab"] "'ab'" => "23514",

    a_substring_counts_characters_from_one { a: String, n: i16 } a.substring(2, n) == "b" => r#"substring("a", 2, "n"::integer) = 'b'"#;
        ["ébc", 1i16] "'ébc', 1" => "ok",
        ["ébc", 2i16] "'ébc', 2" => "23514",
        ["ébc", -1i16] "'ébc', -1" => "22011",

    a_negative_count_drops_characters { a: String } a.left(-1) + a.right(1) == a && a.position("b") == 2 => r#"left("a", -1) || right("a", 1) = "a" AND strpos("a", 'b') = 2"#;
        ["éb😀"] "'éb😀'" => "ok",
        [""] "''" => "23514",

    least_passes_over_null { a: Option<i32>, b: i64 } least(a, b) > 0 => r#"LEAST("a", "b") > 0"#;
        [None, 0] "NULL, 0" => "23514",
        [1, 2] "1, 2" => "ok",

    the_length_of_an_empty_array_is_null { a: Vec<String> } a.array_length() > 1 && SCOPES.contains_all(&a) => r#"array_length("a", 1) > 1 AND ARRAY['read', 'write']::text[] @> "a""#;
        [Vec::new()] "'{}'" => "ok",
        [["read".to_owned()]] "'{read}'" => "23514",
        [["read", "all"].map(String::from)] "'{read,all}'" => "23514",

    any_json_value_has_a_text { a: Value } a.has_key("n") && a.get_text("n") == "1" => r#""a" ? 'n' AND "a" ->> 'n' = '1'"#;
        [json!({"n": 1})] r#"'{"n": 1}'"# => "ok",
        [json!({"n": true})] r#"'{"n": true}'"# => "23514",
        [json!({})] "'{}'" => "23514",
}

/// Each rule on each character of the first plane, in each locale: a verdict that validation
/// gives is the server's, and it gives one for letters and digits of ASCII.
macro_rules! by_character {
    ($($name:literal $rule:expr => $sql:literal,)*) => {
        #[tokio::test]
        async fn no_verdict_on_a_character_depends_on_the_locale() {
            #[derive(Model)]
            $(#[constraint(check = $rule, name = $name)])*
            struct T { c: String }

            let query = concat!(
                "SELECT c, array_remove(ARRAY[", $("CASE WHEN NOT (", $sql, ") THEN '", $name, "' END, ",)*
                "NULL], NULL) FROM (SELECT chr(n) FROM generate_series(1, 65535) n ",
                // Ideographs, syllables, surrogates and private use.
                "WHERE n NOT BETWEEN 13400 AND 42000 AND n NOT BETWEEN 44100 AND 63743) AS characters (c)",
            );
            for locale in Locale::ALL {
                let database = Database::with_locale(locale).await;
                for found in database.connect().await.query(query, &[]).await.unwrap() {
                    let (row, mut broken): (_, Vec<String>) = (T { c: found.get(0) }, found.get(1));
                    let (left, mut own) = (row.left_to_database(), names(row.validate()));
                    broken.retain(|name| !left.contains(&name.as_str()));
                    broken.sort();
                    own.sort();
                    assert_eq!(own, broken, "{:?} in {locale:?}", row.c);
                    assert!(left.is_empty() || !row.c.bytes().all(|it| it.is_ascii_alphanumeric()));
                }
            }
        }
    };
}

by_character! {
    "alnum" c.is_posix_match("[[:alnum:]]") => "c ~ '[[:alnum:]]'",
    "blank" c.is_posix_match("[[:blank:]]") => "c ~ '[[:blank:]]'",
    "cntrl" c.is_posix_match("[[:cntrl:]]") => "c ~ '[[:cntrl:]]'",
    "digit" c.is_posix_match(r"\D") => r"c ~ '\D'",
    "graph" c.is_posix_match("[[:graph:]]") => "c ~ '[[:graph:]]'",
    "print" c.is_posix_match("[^[:print:]]") => "c ~ '[^[:print:]]'",
    "punct" c.is_posix_match("[[:punct:]]") => "c ~ '[[:punct:]]'",
    "space" c.is_posix_match(r"[^\S]") => r"c ~ '[^\S]'",
    "word" c.is_posix_match(r"\w") => r"c ~ '\w'",
    "xdigit" c.is_posix_match("[[:xdigit:]]") => "c ~ '[[:xdigit:]]'",
    "any_case" c.is_posix_match_ignoring_case("[^h-t]") => "c ~* '[^h-t]'",
    "any_upper" c.is_posix_match_ignoring_case("[[:upper:]]") => "c ~* '[[:upper:]]'",
    "ilike" (c.ilike("k") || c.ilike("i%") || c.ilike("s%") || c.ilike("__%")) => "c ILIKE ANY ('{k,i%,s%,__%}')",
    "lower" c == c.to_lowercase() => "c = lower(c)",
    "upper" c == c.to_uppercase() => "c = upper(c)",
}

#[test]
fn rules_on_text_are_put_in_words() {
    #[derive(Model)]
    #[constraint(check = url.like("https://%"), name = "a")]
    #[constraint(check = url.like("_%._%"), name = "b")]
    #[constraint(check = url.left(2) == "ab", name = "c")]
    #[constraint(check = url.split_part("/", 3) != "", name = "d")]
    struct Link {
        url: String,
    }

    schema![Link].unwrap();
    let refused = Link { url: String::new() }.validate().unwrap_err();
    let expected = [
        r#"URL must start with "https://"."#,
        "URL must have the right format.",
        r#"The first 2 characters of URL must be "ab"."#,
        "URL is not valid.",
    ];
    assert_eq!(refused.iter().map(|it| it.message()).collect::<Vec<_>>(), expected);
}
