//! Views: their order, and the changes that they stand in the way of.

use constraints::{Model, schema};
use constraints_tests::Database;

use crate::project::{Folder, assert_matches, assert_says, models, started};

#[tokio::test]
async fn a_comment_a_string_or_a_column_does_not_order_views() {
    let schema = models! {
        #[model(view = "SELECT n AS early FROM late")] struct Early { early: i32 }
        #[model(view = "SELECT length('FROM early') AS n, 1 AS early /* FROM early */")] struct Late { n: i32 }
    };
    Database::with(&schema.create_sql()).await;
}

#[test]
fn views_that_read_each_other_are_refused() {
    #[derive(Model)]
    #[model(view = "SELECT n FROM egg")]
    struct Hen {
        n: i32,
    }
    #[derive(Model)]
    #[model(view = "SELECT n FROM hen")]
    struct Egg {
        n: i32,
    }
    assert_says(schema![Hen, Egg].unwrap_err(), &["cycle", "`egg` reads `hen` reads `egg`"]);
}

#[tokio::test]
async fn a_view_of_every_column_lets_one_be_dropped() {
    macro_rules! case {
        ($query:literal) => {(
            models! { struct Guest { id: i64, age: i32 } #[model(view = $query)] struct Latest { id: i64 } },
            models! { struct Guest { id: i64 } #[model(view = $query)] struct Latest { id: i64 } },
        )};
    }
    for (old, new) in [
        case!("SELECT DISTINCT ON (id) * FROM guest"),
        case!("TABLE guest"),
        case!("SELECT id FROM guest NATURAL JOIN guest AS other"),
    ] {
        let folder = Folder::of(&[&old]);
        folder.generator(&new).allow_loss("guest.age").write("change").unwrap();
        let (_database, mut client) = started(&folder, "").await;
        folder.migrator().run(&mut client).await.unwrap();
        assert_matches(&mut client, &new).await;
    }
}

#[tokio::test]
async fn a_rule_that_the_models_do_not_own_stops_the_drop_of_its_view() {
    let old = models! { #[model(view = "SELECT 1 AS n")] struct One { n: i32 } };
    let folder =
        Folder::of(&[&old, &models! { #[model(view = "SELECT 2 AS n")] struct One { n: i32 } }]);
    let (_database, mut client) =
        started(&folder, "CREATE RULE mine AS ON DELETE TO one DO INSTEAD NOTHING").await;
    assert_says(folder.migrator().run(&mut client).await.unwrap_err(), &["rule mine"]);
}
