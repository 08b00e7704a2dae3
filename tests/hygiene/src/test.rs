//! Most of what is tested here is that this compiles, without a warning.

use rules::{Model, SqlType};

mod shadowed {
    #![no_implicit_prelude]
    #![allow(dead_code, non_camel_case_types, non_upper_case_globals)]

    struct Option;
    struct Result;
    struct Some;
    struct None;
    struct Ok;
    struct Err;
    struct Vec;
    struct String;
    struct bool;
    struct f64;
    struct usize;
    struct V;
    const value: u8 = 0;
    const source: u8 = 0;
    mod core {}
    mod std {}
    trait Model {}
    trait SqlType {}

    #[derive(::rules::SqlType)]
    pub(crate) enum Level {
        Low,
        High,
        Kind,
    }

    #[derive(::rules::SqlType)]
    #[constraint(check = self > 0 || true)]
    pub(crate) struct Id(pub(crate) i64);

    #[derive(::rules::Model)]
    #[constraint(check = match level { Level::Low | Level::Kind => row < 1.5 as i32, Level::High => visitor.is_empty() || visitor.is_match("^a") })]
    #[constraint(unique(visitor), exclude(overlaps(row..)), frozen(row), foreign_key(t1, references = Self))]
    pub(crate) struct Hostile {
        #[column(primary_key)]
        pub(crate) t1: Id,
        pub(crate) level: Level,
        #[column(default = 1)]
        pub(crate) row: i32,
        #[column(varchar = 9)]
        pub(crate) visitor: ::std::string::String,
    }

    #[derive(::rules::Fields)]
    pub(crate) struct Inner {
        #[column(primary_key, serial)]
        key: i32,
        #[column(skip)]
        other: i32,
    }

    #[derive(::rules::Fields)]
    pub(crate) struct Outer {
        #[column(flatten)]
        one: Inner,
        #[column(version, index)]
        whole: i32,
    }

    #[derive(::rules::Model)]
    #[model(partition_by = list(old.one.key), partition(name = "p", values = [1]), index(desc(old.whole), with(fillfactor = 50)))]
    #[constraint(frozen)]
    pub(crate) struct Grouped {
        #[column(flatten)]
        old: Outer,
    }

    #[derive(::rules::Input)]
    #[input(changes = Hostile)]
    #[constraint(check = !found.is_empty() || field > 0)]
    pub(crate) struct Request {
        row: ::std::option::Option<i32>,
        #[input(extra)]
        field: i32,
        #[input(extra)]
        values: u8,
        #[input(nested)]
        found: ::std::vec::Vec<Request>,
    }
}

#[test]
fn the_prelude_may_be_shadowed() {
    let row = shadowed::Hostile {
        t1: shadowed::Id(1),
        level: shadowed::Level::High,
        row: 0,
        visitor: "b".into(),
    };
    assert_eq!(row.validate().unwrap_err().first().fields(), ["level", "row", "visitor"]);
}

#[test]
fn a_field_may_be_configured_out() {
    #[derive(Model)]
    struct Row {
        #[cfg(not(test))]
        #[constraint(check = gone > 0)]
        gone: u128,
        #[cfg_attr(test, constraint(check = kept > 0))]
        kept: i32,
    }
    assert!(Row { kept: 0 }.validate().is_err());
    assert!(!rules::schema![Row].unwrap().create_sql().contains("gone"));
}

#[test]
fn a_model_may_be_declared_by_a_macro() {
    macro_rules! bounded {
        ($model:ident in $table:literal, $field:ident: $ty:ty, $least:expr, $message:expr, $more:meta, $parent:path) => {
            #[derive(Model)]
            #[model(table = $table)]
            #[constraint(check = $field * 2 >= $least * 2, message = $message)]
            #[constraint($more, foreign_key(own, references = $parent))]
            struct $model {
                #[column(primary_key)]
                $field: $ty,
                own: Option<$ty>,
            }
        };
    }
    bounded!(Row in "rows", n: i16, 1 + 2, concat!("Too ", "few."), unique(own), Row);
    assert_eq!(Row { n: 2, own: None }.validate().unwrap_err().to_string(), "Too few.");
    assert_eq!(Row { n: 3, own: None }.validate(), Ok(()));
    assert!(Row::message_for("rows_own_key").is_some());
}

#[test]
fn other_derives_may_share_the_struct() {
    #[derive(Debug, SqlType, serde::Serialize, serde::Deserialize, sqlx::Type)]
    #[sqlx(transparent)]
    #[constraint(check = self > 0)]
    struct Age(i32);

    #[derive(Debug, Model, serde::Serialize, serde::Deserialize, sqlx::FromRow)]
    #[serde(rename_all = "camelCase")]
    #[model(crate = ::rules)]
    struct Row {
        #[sqlx(rename = "years")]
        #[column(name = "years")]
        age_in_years: Age,
    }
    let row: Row = serde_json::from_str(r#"{ "ageInYears": 0 }"#).unwrap();
    assert_eq!(row.validate().unwrap_err().first().constraint(), Some("row_years_check"));
}

#[test]
fn a_wide_model_and_long_rules_need_no_raised_limits() {
    macro_rules! wide {
        ($($field:ident)*) => {
            #[derive(Default, Model)]
            #[constraint(frozen)]
            #[constraint(check = $($field + $field +)* 0 > 0, name = "sum")]
            #[constraint(check = $($field >= 0 && $field < 9 &&)* true, name = "all")]
            struct Wide { $($field: i32),* }
        };
    }
    wide! {
        c0 c1 c2 c3 c4 c5 c6 c7 c8 c9 c10 c11 c12 c13 c14 c15 c16 c17 c18 c19 c20 c21 c22 c23
        c24 c25 c26 c27 c28 c29 c30 c31 c32 c33 c34 c35 c36 c37 c38 c39 c40 c41 c42 c43 c44 c45
        c46 c47 c48 c49 c50 c51 c52 c53 c54 c55 c56 c57 c58 c59 c60 c61 c62 c63 c64 c65 c66 c67
        c68 c69 c70 c71 c72 c73 c74 c75 c76 c77 c78 c79 c80 c81 c82 c83 c84 c85 c86 c87 c88 c89
        c90 c91 c92 c93 c94 c95 c96 c97 c98 c99 c100 c101 c102 c103 c104 c105 c106 c107 c108
        c109 c110 c111 c112 c113 c114 c115 c116 c117 c118 c119 c120 c121 c122 c123 c124 c125
        c126 c127 c128 c129 c130 c131 c132 c133 c134 c135 c136 c137 c138 c139 c140 c141 c142
        c143 c144 c145 c146 c147 c148 c149 c150 c151 c152 c153 c154 c155 c156 c157 c158 c159
        c160 c161 c162 c163 c164 c165 c166 c167 c168 c169 c170 c171 c172 c173 c174 c175 c176
        c177 c178 c179 c180 c181 c182 c183 c184 c185 c186 c187 c188 c189 c190 c191 c192 c193
        c194 c195 c196 c197 c198 c199
    }
    let names: Vec<_> =
        Wide { c199: -1, ..Wide::default() }.validate().unwrap_err().into_iter().collect();
    assert_eq!(
        names.iter().map(rules::Violation::constraint).collect::<Vec<_>>(),
        [Some("all"), Some("sum")]
    );
    assert_eq!(
        rules::schema![Wide].unwrap().create_sql().matches(" integer NOT NULL").count(),
        200
    );
}

#[test]
fn a_valid_row_allocates_nothing_and_a_broken_one_once() {
    #[derive(Model)]
    #[constraint(unique(email.to_lowercase()), check = (1..=9).contains(&age), check = tags.contains(&"a"))]
    #[constraint(check = email.is_match("^[^@]+@[^@]+$"), check = !email.trim().is_empty() && email.chars().count() < 9)]
    struct Row {
        #[column(primary_key, identity)]
        id: i64,
        age: i32,
        #[column(varchar = 12)]
        email: String,
        tags: Vec<String>,
    }
    let allocations = |row: Row| allocation_counter::measure(|| drop(row.validate())).count_total;
    let broken =
        || Row { id: 0, age: 0, email: "far too long to be stored".into(), tags: Vec::new() };
    assert_eq!(allocations(Row { id: 0, age: 1, email: "É@b".into(), tags: vec!["a".into()] }), 0);
    // The first violation in a process builds the model's message table.
    assert_eq!(broken().validate().unwrap_err().len(), 3);
    assert_eq!(allocations(broken()), 1);
}

#[test]
fn finding_a_rows_partition_allocates_nothing_after_the_first_time() {
    #[derive(Model)]
    #[model(partition_by = list(country), partition(name = "europe", values = ["de", "fr"]))]
    struct Shop {
        country: String,
    }

    let shop = Shop { country: "fr".into() };
    assert!(shop.validate().is_ok());
    assert_eq!(allocation_counter::measure(|| assert!(shop.validate().is_ok())).count_total, 0);
}

#[test]
fn a_valid_input_allocates_nothing_and_a_broken_one_once() {
    use rules::Input;

    #[derive(Model)]
    struct Row {
        #[constraint(check = !name.is_empty())]
        name: String,
    }
    #[derive(Input)]
    #[input(changes = Row)]
    #[constraint(check = terms, check = others.len() < 9)]
    struct Edit {
        name: Option<String>,
        #[input(extra)]
        terms: bool,
        #[input(nested)]
        others: Vec<Edit>,
    }
    let edit = |name: &str, terms, others| Edit { name: Some(name.into()), terms, others };
    let allocations = |it: Edit| allocation_counter::measure(|| drop(it.validate())).count_total;
    assert_eq!(allocations(edit("a", true, vec![edit("b", true, vec![])])), 0);
    assert_eq!(edit("", false, vec![]).validate().unwrap_err().len(), 2);
    assert_eq!(allocations(edit("", false, vec![])), 1);
}
