//! Indexes that enforce no rule.

#![allow(
    clippy::duplicated_attributes,
    reason = "it takes options that two items share for a repeat"
)]

use constraints::{Model, schema};

use crate::oracle::Oracle;

#[tokio::test]
async fn every_form_of_index_is_created_as_declared() {
    #[derive(Model)]
    #[model(index(shop, desc(score), name = "best", condition = score > 0, include(title)))]
    #[model(index(
        nulls_first(score),
        nulls_last(desc(shop)),
        nulls_last(id),
        nulls_first(desc(title))
    ))]
    #[model(index(title.to_lowercase()), index(sql("md5(title)"), name = "digest"))]
    #[model(index(opclass(collate(title, "C"), "text_pattern_ops"), with(fillfactor = 70, deduplicate_items = off), name = "prefix"))]
    #[model(index(opclass(title, "public.gin_trgm_ops"), using = "gin", name = "similar"))]
    #[model(index(opclass(title, "gist_trgm_ops"), using = "gist", name = "nearest"))]
    #[model(index(tags, using = "gin"), index(score, using = "brin"), index(id, using = hash))]
    struct Review {
        id: i64,
        #[column(index)]
        shop: i64,
        score: Option<i32>,
        title: String,
        tags: Vec<String>,
    }

    let db = Oracle::new(schema![Review].map(|it| it.extension("pg_trgm"))).await;
    let expected = [
        "best: btree (shop, score DESC) INCLUDE (title) WHERE (score > 0)",
        "digest: btree (md5(title))",
        "nearest: gist (title gist_trgm_ops)",
        "prefix: btree (title COLLATE \"C\" text_pattern_ops) WITH (deduplicate_items=off, fillfactor='70')",
        "review_id_idx: hash (id)",
        "review_score_idx: brin (score)",
        "review_score_shop_id_title_idx: btree (score NULLS FIRST, shop DESC NULLS LAST, id, title DESC)",
        "review_shop_idx: btree (shop)",
        "review_tags_idx: gin (tags)",
        "review_title_idx: btree (lower(title))",
        "similar: gin (title gin_trgm_ops)",
    ];
    assert_eq!(db.indexes("review").await, expected);
    assert!(db.constraints("review").await.is_empty());
}

#[tokio::test]
async fn indexes_that_want_one_name_get_digests_that_their_order_does_not_change() {
    #[derive(Model)]
    #[model(table = "t", index(a), index(desc(a)), index(a, name = "again"))]
    struct Forward {
        a: i32,
    }
    #[derive(Model)]
    #[model(table = "t", index(a, name = "again"), index(desc(a)))]
    struct Backward {
        #[column(index)]
        a: i32,
    }

    let db = Oracle::new(schema![Forward]).await;
    assert_eq!(
        db.indexes("t").await,
        ["again: btree (a)", "t_a_b7d8eaea_idx: btree (a DESC)", "t_a_dc003be9_idx: btree (a)"]
    );
    assert_eq!(db.schema.create_sql(), schema![Backward].unwrap().create_sql());
}

#[test]
fn an_index_declared_twice_or_under_a_taken_name_is_an_error() {
    #[derive(Model)]
    #[model(index(a))]
    struct Twice {
        #[column(index)]
        a: i32,
    }
    #[derive(Model)]
    #[model(index(a, name = "twice"))]
    struct Unrelated {
        a: i32,
    }

    let error = schema![Twice, Unrelated].unwrap_err().to_string();
    assert!(error.contains("the index `twice_a_idx` is declared twice"), "{error}");
    assert!(error.contains("`twice` is also taken by the table of `Twice`"), "{error}");
}

#[tokio::test]
async fn a_key_that_cannot_be_evaluated_refuses_the_row_unless_the_condition_leaves_it_out() {
    #[derive(Model)]
    #[model(index(total / count, condition = total > 0))]
    struct Share {
        total: i32,
        count: i32,
    }

    let db = Oracle::new(schema![Share]).await;
    for (total, count, expected) in [(6, 2, "ok"), (6, 0, "22012"), (0, 0, "ok")] {
        let sql = format!("INSERT INTO share VALUES ({total}, {count})");
        assert_eq!(db.agrees(&sql, Share { total, count }.validate()).await, expected);
    }
    let row = Share { total: 6, count: 0 };
    assert_eq!(row.validate().unwrap_err().first().fields(), ["total", "count"]);
    assert!(row.validate_except(&["count"]).is_ok());
}

#[tokio::test]
async fn a_value_too_large_for_an_index_is_left_to_the_server_and_explained() {
    #[derive(Model)]
    struct Page {
        #[column(index)]
        url: String,
    }

    let mut random = fastrand::Rng::with_seed(1);
    let page = Page { url: std::iter::repeat_with(|| random.alphanumeric()).take(4000).collect() };
    assert_eq!(page.left_to_database(), ["page_url_idx"]);
    assert!(Page { url: "short".to_owned() }.left_to_database().is_empty());
    let db = Oracle::new(schema![Page]).await;
    let refusal = db.refusal(&format!("INSERT INTO page VALUES ('{}')", page.url)).await;
    assert_eq!((refusal.message(), refusal.fields()), ("This value is too long.", &["url"][..]));
}
