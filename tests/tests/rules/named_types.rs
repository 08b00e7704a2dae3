//! Native enums and domains.

use constraints::{DecodeError, Model, SqlType, SqlValue, quote_literal, schema};
use constraints_core::catalog::TypeDefinition;

use crate::oracle::{Oracle, names};

#[derive(SqlType, Clone, Copy, Debug, Default, PartialEq)]
#[sql_type(native = "Mood", schema = "app")]
enum Mood {
    Sad,
    #[sql_type(rename = "it's fine")]
    Fine,
    #[default]
    Happy,
    #[sql_type(rename = "")]
    Unsaid,
}

const MOODS: [(Mood, &str); 4] = [
    (Mood::Sad, "'sad'"),
    (Mood::Fine, "'it''s fine'"),
    (Mood::Happy, "'happy'"),
    (Mood::Unsaid, "''"),
];

#[derive(SqlType, Default)]
#[sql_type(domain = "good_mood", default = Mood::Fine)]
#[constraint(check = self > Mood::Sad)]
struct GoodMood(Mood);

#[derive(SqlType, Clone, Copy, Default)]
#[sql_type(domain)]
#[constraint(check = self <= 100, message = "At most all of it.")]
#[constraint(check = self >= 0)]
#[constraint(check = 1000 / (self - 77) != 0, name = "a_ratio")]
struct Percent(i32);

#[derive(SqlType, Default)]
#[sql_type(domain = "even_percent")]
#[constraint(check = self % 2 == 0, name = "a_even")]
struct EvenPercent(Percent);

/// The server's verdict on the statement is validation's, with the same constraint.
async fn verdict(oracle: &Oracle, sql: &str, row: &impl Model) -> String {
    let own = row.validate();
    // An error in a rule's evaluation names no rule.
    if let Some(own) = own.as_ref().err().filter(|own| own.first().sqlstate() == "23514") {
        let error = oracle.error(sql).await;
        assert_eq!(error.as_db_error().unwrap().constraint(), own.first().constraint(), "{sql}");
    }
    let name = names(own.clone()).into_iter().next();
    let sqlstate = oracle.agrees(sql, own).await;
    name.unwrap_or(sqlstate)
}

#[tokio::test]
async fn a_native_enum_is_ordered_as_declared() {
    #[derive(Model)]
    #[constraint(check = before < after, name = "improves")]
    #[constraint(check = (Mood::Fine..=Mood::Happy).contains(&after), name = "middling")]
    #[constraint(check = !seen.contains(&before) || matches!(before, Mood::Sad | Mood::Unsaid), name = "unseen")]
    struct Visit {
        #[column(default = Mood::Sad)]
        before: Mood,
        after: Mood,
        seen: Vec<Mood>,
    }

    let oracle = Oracle::new(schema![Visit]).await;
    assert_eq!(
        oracle.text(r#"enum_range(NULL::app."Mood")"#).await,
        r#"{sad,"it's fine",happy,""}"#
    );
    let mut stored = 0;
    for ((before, first), (after, second)) in MOODS.into_iter().flat_map(|a| MOODS.map(|b| (a, b)))
    {
        let row = Visit { before, after, seen: vec![Mood::Sad, Mood::Fine] };
        let sql =
            format!(r#"INSERT INTO visit VALUES ({first}, {second}, '{{sad,"it''s fine"}}')"#);
        stored += usize::from(verdict(&oracle, &sql, &row).await == "ok");
    }
    assert_eq!(stored, 2);
}

#[tokio::test]
async fn domains_are_checked_by_column_then_base_first_then_by_name() {
    #[derive(Model)]
    #[constraint(check = share != 101, name = "a_table_rule")]
    struct Score {
        share: EvenPercent,
        bonus: Option<Percent>,
    }

    let oracle = Oracle::new(schema![Score]).await;
    let cases = [
        (50, None, "ok"),
        (101, Some(-1), "percent_check"),
        (-1, None, "percent_check1"),
        (77, None, "a_ratio"),
        (5000, None, "a_ratio"),
        (51, Some(101), "a_even"),
        (50, Some(101), "percent_check"),
    ];
    for (share, bonus, expected) in cases {
        let row = Score { share: EvenPercent(Percent(share)), bonus: bonus.map(Percent) };
        let bonus = bonus.map_or("NULL".to_owned(), |it| it.to_string());
        let sql = format!("INSERT INTO score VALUES ({share}, {bonus})");
        assert_eq!(verdict(&oracle, &sql, &row).await, expected);
    }

    let row = Score { share: EvenPercent(Percent(2)), bonus: Some(Percent(101)) };
    let refused = row.validate().unwrap_err();
    assert_eq!(
        (refused.first().message(), refused.first().fields()),
        ("At most all of it.", &["bonus"][..])
    );
    assert!(row.validate_except(&["bonus"]).is_ok());
    assert!(row.validate_except(&["share"]).is_err());
    let explained = oracle.refusal("INSERT INTO score VALUES (2, 101)").await;
    assert_eq!((explained.message(), explained.fields()), ("At most all of it.", &[][..]));
}

#[tokio::test]
async fn the_first_element_that_a_domain_refuses_decides() {
    const ONES: [i32; 2] = [1, 1];

    #[derive(Model)]
    #[constraint(check = shares != ONES, name = "not_ones")]
    struct Split {
        shares: Option<Vec<Option<Percent>>>,
    }

    let oracle = Oracle::new(schema![Split]).await;
    let cases: [(&[Option<i32>], _); 5] = [
        (&[], "ok"),
        (&[Some(1), None], "ok"),
        (&[Some(1), Some(1)], "not_ones"),
        (&[Some(3), Some(-1), Some(101)], "percent_check1"),
        (&[None, Some(101), Some(-1)], "percent_check"),
    ];
    for (shares, expected) in cases {
        let row = Split { shares: Some(shares.iter().map(|it| it.map(Percent)).collect()) };
        let written: Vec<_> =
            shares.iter().map(|it| it.map_or("NULL".to_owned(), |it| it.to_string())).collect();
        let sql = format!("INSERT INTO split VALUES ('{{{}}}'::integer[])", written.join(","));
        assert_eq!(verdict(&oracle, &sql, &row).await, expected);
    }
    assert_eq!(
        verdict(&oracle, "INSERT INTO split VALUES (NULL)", &Split { shares: None }).await,
        "ok"
    );
}

#[tokio::test]
async fn a_domain_can_be_over_an_enum_or_an_array() {
    #[derive(SqlType)]
    #[sql_type(domain = "tags", varchar = 3)]
    #[constraint(check = self.len() <= 2 && self != NO)]
    struct Tags(Vec<String>);

    const NO: [&str; 1] = ["no"];

    #[derive(Model)]
    #[constraint(check = mood != Mood::Unsaid && !others.contains(&mood), name = "news")]
    struct Post {
        mood: GoodMood,
        others: Vec<GoodMood>,
        tags: Tags,
    }

    let oracle = Oracle::new(schema![Post]).await;
    let cases: [(usize, &[&str], _); 7] = [
        (1, &["abc  "], "ok"),
        (0, &[], "good_mood_check"),
        (2, &[], "news"),
        (3, &[], "news"),
        (1, &["abcd"], "22001"),
        (1, &["no"], "tags_check"),
        (1, &["a", "b", "c"], "tags_check"),
    ];
    for (mood, tags, expected) in cases {
        let (mood, label) = MOODS[mood];
        let written: Vec<_> = tags.iter().map(|it| quote_literal(it)).collect();
        let sql = format!(
            "INSERT INTO post VALUES ({label}, '{{happy}}', ARRAY[{}]::text[])",
            written.join(",")
        );
        let tags = Tags(tags.iter().map(|it| (*it).to_owned()).collect());
        let row = Post { mood: GoodMood(mood), others: vec![GoodMood(Mood::Happy)], tags };
        assert_eq!(verdict(&oracle, &sql, &row).await, expected);
    }
    oracle.run("DELETE FROM post; INSERT INTO post (others, tags) VALUES ('{}', '{}')").await;
    assert_eq!(oracle.text("SELECT mood FROM post").await, "it's fine");
}

#[tokio::test]
async fn null_meets_a_domain_only_as_it_declares() {
    #[derive(SqlType)]
    #[sql_type(domain = "code", varchar = 3, not_null, collation = "C")]
    struct Code(String);

    /// Its rule is false of NULL.
    #[derive(SqlType)]
    #[sql_type(domain = "positive")]
    #[constraint(check = if self > 0 { true } else { false })]
    struct Positive(i32);

    #[derive(SqlType)]
    #[sql_type(domain = "given")]
    #[constraint(check = self.is_some())]
    struct Given(Option<i32>);

    #[derive(Model)]
    struct Entry {
        code: Option<Code>,
        codes: Vec<Option<Code>>,
        count: Option<Positive>,
        given: Given,
    }

    let oracle = Oracle::new(schema![Entry]).await;
    let valid = || Entry {
        code: Some(Code("a".into())),
        codes: vec![],
        count: None,
        given: Given(Some(1)),
    };
    let cases = [
        (valid(), "'a', '{}', NULL, 1", "ok"),
        (Entry { code: None, ..valid() }, "NULL, '{}', NULL, 1", "23502"),
        (Entry { codes: vec![None], ..valid() }, "'a', '{NULL}', NULL, 1", "23502"),
        (Entry { count: Some(Positive(0)), ..valid() }, "'a', '{}', 0, 1", "positive_check"),
        (Entry { given: Given(None), ..valid() }, "'a', '{}', NULL, NULL", "given_check"),
        (Entry { code: Some(Code("abcd".into())), ..valid() }, "'abcd', '{}', NULL, 1", "22001"),
        (Entry { code: None, count: Some(Positive(0)), ..valid() }, "NULL, '{}', 0, 1", "23502"),
    ];
    for (row, values, expected) in cases {
        assert_eq!(
            verdict(&oracle, &format!("INSERT INTO entry VALUES ({values})"), &row).await,
            expected
        );
    }
    let refused = Entry { code: None, ..valid() }.validate().unwrap_err();
    assert_eq!(refused.first().message(), "Code is required.");
    assert_eq!(oracle.text("SELECT pg_collation_for(code) FROM entry").await, r#""C""#);
}

#[tokio::test]
async fn sql_in_a_domain_is_left_to_the_database() {
    #[derive(SqlType)]
    #[sql_type(domain = "mask")]
    #[constraint(check = sql("VALUE & 1 = 0"))]
    struct Mask(i32);

    #[derive(Model)]
    struct Grant {
        mask: Option<Mask>,
        masks: Vec<Mask>,
    }

    let oracle = Oracle::new(schema![Grant]).await;
    for (mask, masks, holds) in
        [(2, vec![], true), (1, vec![], false), (2, vec![Mask(2), Mask(1)], false)]
    {
        let row = Grant { mask: Some(Mask(mask)), masks };
        assert_eq!((row.validate().is_ok(), row.left_to_database()), (true, vec!["mask_check"]));
        let checked = constraints::db::Record::validate_db(&row, &oracle.client).await;
        assert_eq!(checked.is_ok(), holds, "{checked:?}");
        assert!(checked.err().is_none_or(|error| error.violations().is_some()));
    }
}

#[test]
fn a_default_that_the_domain_cannot_hold_stops_the_schema() {
    #[derive(SqlType)]
    #[sql_type(domain = "country", char = 2, default = "none")]
    struct Country(String);

    #[derive(Model)]
    struct Office {
        country: Country,
    }

    let error = schema![Office].unwrap_err().to_string();
    assert!(error.contains("domain `country`: its default is too long"), "{error}");
}

#[test]
fn a_type_has_one_definition_and_a_name_that_no_table_has() {
    #[derive(SqlType)]
    #[sql_type(native = "percent")]
    enum Rival {
        All,
    }

    #[derive(Model)]
    #[model(table = "even_percent")]
    struct Clash {
        share: EvenPercent,
        rival: Rival,
    }

    let error = schema![Clash].unwrap_err().to_string();
    assert!(error.contains("`percent` has the name of another type"), "{error}");
    assert!(error.contains("`even_percent` has the name of a table"), "{error}");
}

#[tokio::test]
async fn a_domain_keeps_the_rules_of_what_it_wraps_and_checks_a_generated_value() {
    #[derive(SqlType)]
    enum Size {
        Small,
    }

    #[derive(SqlType)]
    #[sql_type(domain = "size")]
    struct SizeDomain(Size);

    #[derive(SqlType)]
    #[sql_type(domain = "email", default = "a@b")]
    #[constraint(check = self.contains("@") && self != "root@b")]
    struct Email(constraints::types::CiText);

    #[derive(Model)]
    #[model(index(half, condition = mood == Mood::Happy))]
    struct Parcel {
        half: i32,
        email: Email,
        sizes: Vec<SizeDomain>,
        mood: GoodMood,
        #[column(generated = half * 2)]
        whole: Percent,
    }

    let oracle = Oracle::new(schema![Parcel]).await;
    for (half, email, expected) in
        [(1, "Root@b", "ok"), (51, "a@b", "percent_check"), (51, "root@b", "email_check")]
    {
        let (sizes, mood) = (vec![SizeDomain(Size::Small)], GoodMood(Mood::Happy));
        let row = Parcel { half, email: Email(email.into()), sizes, mood, whole: Percent(0) };
        let sql = format!("INSERT INTO parcel VALUES ({half}, '{email}', '{{small}}', 'happy')");
        assert_eq!(verdict(&oracle, &sql, &row).await, expected);
    }
    let unknown = oracle.refusal("INSERT INTO parcel (half, sizes) VALUES (1, '{large}')").await;
    assert_eq!(unknown.constraint(), Some("parcel_sizes_check"));
}

#[tokio::test]
async fn a_type_that_converts_to_a_native_enum_brings_that_enum() {
    struct Smiling(bool);

    impl SqlType for Smiling {
        type Kind = <Mood as SqlType>::Kind;

        fn to_value(&self) -> SqlValue<'_, Self::Kind> {
            if self.0 { Mood::Happy.to_value() } else { Mood::Sad.to_value() }
        }

        fn from_value(value: SqlValue<'_, Self::Kind>) -> Result<Self, DecodeError> {
            Ok(Self(Mood::from_value(value)? == Mood::Happy))
        }
    }

    #[derive(Model)]
    struct Photo {
        #[constraint(check = face > Mood::Fine, name = "smiles")]
        face: Smiling,
    }

    let oracle = Oracle::new(schema![Photo]).await;
    let row = Photo { face: Smiling(false) };
    assert_eq!(verdict(&oracle, "INSERT INTO photo VALUES ('sad')", &row).await, "smiles");
}

#[test]
fn a_schema_has_the_former_names_of_types_and_values() {
    #[derive(SqlType)]
    #[sql_type(native, renamed_from = "colour")]
    enum Shade {
        #[sql_type(renamed_from = "grey")]
        Gray,
        Black,
    }

    #[derive(SqlType)]
    #[sql_type(domain, renamed_from = "paint")]
    struct Ink(Shade);

    let types = Ink::__FACTS.named_types().types;
    let former: Vec<_> =
        types.iter().map(|it| (&*it.name.name, it.renamed_from.as_deref())).collect();
    assert_eq!(former, [("shade", Some("colour")), ("ink", Some("paint"))]);
    let TypeDefinition::Enum(labels) = &types[0].definition else { panic!("{types:?}") };
    let former: Vec<_> = labels.iter().map(|it| it.renamed_from.as_deref()).collect();
    assert_eq!(former, [Some("grey"), None]);
}
