//! What a table and its columns can say beside their rules.

use constraints::{Model, schema};

use crate::oracle::Oracle;

#[tokio::test]
async fn serial_and_identity_columns_are_numbered_by_the_server() {
    #[derive(Model)]
    struct Ticket {
        #[column(serial)]
        small: i16,
        #[column(serial, primary_key)]
        #[constraint(check = id > 0)]
        id: i32,
        #[column(serial = "ticket_numbers")]
        big: i64,
        #[column(identity = always)]
        strict: i64,
    }

    let db = Oracle::new(schema![Ticket]).await;
    let sequences = "SELECT concat_ws(' ', attname, pg_get_serial_sequence('ticket', attname), seqtypid::regtype, nullif(attidentity, ''))
        FROM pg_attribute LEFT JOIN pg_sequence ON seqrelid = pg_get_serial_sequence('ticket', attname)::regclass
        WHERE attrelid = 'ticket'::regclass AND attnum > 0";
    let expected = [
        "big public.ticket_numbers bigint",
        "id public.ticket_id_seq integer",
        "small public.ticket_small_seq smallint",
        "strict public.ticket_strict_seq bigint a",
    ];
    assert_eq!(db.lines(sequences).await, expected);
    let own = Ticket { small: 0, id: 0, big: 0, strict: 0 }.validate();
    assert_eq!(db.agrees("INSERT INTO ticket DEFAULT VALUES", own).await, "ok");
    assert_eq!(db.text("SELECT ticket FROM ticket").await, "(1,1,1,1)");
}

#[tokio::test]
async fn only_a_comment_that_is_asked_for_is_stored() {
    /// Kept for an hour.
    ///
    /// It's rebuilt after a crash.
    #[derive(Model)]
    #[model(unlogged, comment)]
    struct Cache {
        #[column(comment = "A \\ and a '.")]
        key: String,
        /// In bytes.
        #[column(comment)]
        size: i32,
        /// For readers of the code.
        hits: i32,
    }

    let db = Oracle::new(schema![Cache]).await;
    let comments = "SELECT objsubid || ' ' || description FROM pg_description WHERE objoid = 'cache'::regclass";
    assert_eq!(
        db.lines(comments).await,
        ["0 Kept for an hour.\n\nIt's rebuilt after a crash.", "1 A \\ and a '.", "2 In bytes."]
    );
    assert_eq!(db.text("SELECT relpersistence FROM pg_class WHERE relname = 'cache'").await, "u");
}

#[test]
fn a_logged_table_cannot_refer_to_an_unlogged_one() {
    #[derive(Model)]
    #[model(unlogged)]
    struct Session {
        #[column(primary_key)]
        id: i32,
    }
    #[derive(Model)]
    struct Visit {
        #[constraint(foreign_key(references = Session))]
        session: i32,
    }

    let error = schema![Session, Visit].unwrap_err().to_string();
    assert!(error.contains("`session`, which is `unlogged`"), "{error}");
}

#[tokio::test]
async fn rules_on_a_column_with_a_collation_of_the_users_own_are_left_to_the_server() {
    #[derive(Model)]
    struct Word {
        #[column(collation = "C")]
        #[constraint(check = plain != "no")]
        plain: String,
        #[column(collation = "any_case")]
        #[constraint(unique)]
        folded: String,
    }

    let create = "CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
    let collation =
        constraints::RawSql::new("any_case", create, "DROP COLLATION any_case").before_tables();
    let db = Oracle::new(schema![Word].and_then(|it| it.with(collation))).await;
    let collations =
        "SELECT collation_name::text FROM information_schema.columns WHERE table_name = 'word'";
    assert_eq!(db.lines(collations).await, ["C", "any_case"]);
    let word = Word { plain: "no".to_owned(), folded: "a".to_owned() };
    assert_eq!(word.left_to_database(), ["word_folded_key"]);
    assert_eq!(db.agrees("INSERT INTO word VALUES ('no', 'a')", word.validate()).await, "23514");
    assert!(db.refusal("INSERT INTO word VALUES ('', 'a'), ('', 'A')").await.is_conflict());
}

#[tokio::test]
async fn an_extension_goes_into_the_schema_that_is_named() {
    let schema = schema![].map(|it| it.extension_in("pg_trgm", "extensions").extension("pg_trgm"));
    let db = Oracle::new(schema).await;
    assert_eq!(
        db.text("SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'pg_trgm'")
            .await,
        "extensions"
    );
}

#[tokio::test]
async fn a_table_may_have_no_key_and_more_than_a_hundred_columns() {
    macro_rules! wide {
        ($($field:ident)*) => {
            #[derive(Model, Default)]
            struct Wide {
                $(#[constraint(check = $field >= 0)] $field: i32,)*
            }
        };
    }
    wide! {
        a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9
        c0 c1 c2 c3 c4 c5 c6 c7 c8 c9 d0 d1 d2 d3 d4 d5 d6 d7 d8 d9
        e0 e1 e2 e3 e4 e5 e6 e7 e8 e9 f0 f1 f2 f3 f4 f5 f6 f7 f8 f9
        g0 g1 g2 g3 g4 g5 g6 g7 g8 g9 h0 h1 h2 h3 h4 h5 h6 h7 h8 h9
        i0 i1 i2 i3 i4 i5 i6 i7 i8 i9 j0 j1 j2 j3 j4 j5 j6 j7 j8 j9
        k0 k1 k2 k3 k4 k5 k6 k7 k8 k9 l0 l1 l2 l3 l4 l5 l6 l7 l8 l9
    }

    let db = Oracle::new(schema![Wide]).await;
    let sql = format!("INSERT INTO wide VALUES ({}-1)", "0, ".repeat(119));
    assert_eq!(db.agrees(&sql, Wide { l9: -1, ..Wide::default() }.validate()).await, "23514");
}
