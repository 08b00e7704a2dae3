//! Views: their order, and the changes that they stand in the way of.

use constraints::{Model, schema};
use constraints_tests::Database;

use crate::project::{assert_says, models};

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
