use constraints::{Model, schema};

use crate::oracle::Oracle;

#[derive(Model)]
#[constraint(unique(tenant, id))]
struct Team {
    #[column(primary_key)]
    id: i64,
    tenant: i32,
    #[constraint(foreign_key(references = Player, deferred), message = "Pick a captain who plays.")]
    captain_id: Option<i64>,
}

#[derive(Model)]
#[constraint(
    foreign_key(tenant, team_id, references = Team(tenant, id), on_delete = set_null(team_id), on_update = cascade),
    field = team_id,
    message = "Pick one of your own teams."
)]
struct Player {
    #[column(primary_key)]
    id: i64,
    tenant: i32,
    team_id: Option<i64>,
    #[constraint(foreign_key(references = Self, on_delete = restrict, delete_message = "This player is a mentor."))]
    mentor_id: Option<i64>,
}

#[derive(Model)]
struct Goal {
    #[constraint(foreign_key(references = Player))]
    scorer_id: i64,
    #[constraint(foreign_key(references = Team, on_delete = cascade))]
    team_id: i64,
}

async fn league() -> Oracle {
    let oracle = Oracle::new(schema![Goal, Team, Player]).await;
    let cycle = "INSERT INTO team VALUES (1, 7, 1); INSERT INTO player VALUES (1, 7, 1, NULL), (2, 7, 1, NULL), (3, 7, 1, 2)";
    oracle.run(&format!("BEGIN; {cycle}; INSERT INTO goal VALUES (3, 1); COMMIT")).await;
    oracle
}

#[tokio::test]
async fn a_row_and_its_parent_share_a_tenant() {
    let violation = league().await.refusal("INSERT INTO player VALUES (9, 8, 1, NULL)").await;
    assert_eq!(
        (violation.message(), violation.fields()),
        ("Pick one of your own teams.", &["team_id"][..])
    );
    assert_eq!(
        (violation.constraint(), violation.is_conflict()),
        (Some("player_tenant_team_id_fkey"), false)
    );
}

#[tokio::test]
async fn a_deferred_key_is_explained_at_commit() {
    let league = league().await;
    league.run("BEGIN; UPDATE team SET captain_id = 99").await;
    assert_eq!(league.refusal("COMMIT").await.message(), "Pick a captain who plays.");
}

#[tokio::test]
async fn a_blocked_delete_has_a_message_of_its_own() {
    let league = league().await;
    assert_eq!(
        league.refusal("INSERT INTO goal VALUES (99, 1)").await.message(),
        "This player does not exist."
    );
    let blocked = league
        .schema
        .explain_delete(&league.error("DELETE FROM player WHERE id = 3").await)
        .unwrap();
    assert_eq!(
        (blocked.message(), blocked.is_conflict()),
        ("This player is still used by a goal.", true)
    );
    assert!(blocked.fields().is_empty());

    let restricted = league.error("DELETE FROM player WHERE id = 2").await;
    assert_eq!(
        league.schema.explain_delete(&restricted).unwrap().message(),
        "This player is a mentor."
    );
    // From version 18 the code says that it was a delete.
    let is_18 = league.text("current_setting('server_version_num')::int >= 180000").await == "true";
    let plain = league.schema.explain(&restricted).unwrap();
    assert_eq!(
        (plain.sqlstate() == "23001", plain.message() == "This player is a mentor."),
        (is_18, is_18)
    );
}

#[tokio::test]
async fn actions_follow_the_parent() {
    let league = league().await;
    league.run("UPDATE team SET tenant = 8; DELETE FROM team").await;
    assert_eq!(
        league
            .text("SELECT (min(tenant), count(team_id), (SELECT count(*) FROM goal)) FROM player")
            .await,
        "(8,0,0)"
    );
}

#[tokio::test]
async fn a_composite_primary_key_is_the_default_target() {
    #[derive(Model)]
    #[model(schema = "sales")]
    struct Order {
        #[column(primary_key)]
        shop: String,
        #[column(primary_key)]
        number: i32,
    }
    #[derive(Model)]
    #[constraint(foreign_key(shop, number, references = Order, on_delete = set_default(number)))]
    struct Parcel {
        shop: String,
        #[column(default = 0)]
        number: i32,
    }
    let oracle = Oracle::new(schema![Parcel, Order]).await;
    oracle.run("INSERT INTO sales.order VALUES ('a', 0), ('a', 1); INSERT INTO parcel VALUES ('a', 1); DELETE FROM sales.order WHERE number = 1").await;
    assert_eq!(oracle.text("SELECT number FROM parcel").await, "0");
    let taken = oracle.refusal("INSERT INTO sales.order VALUES ('a', 0)").await;
    assert_eq!(taken.message(), "An order with this shop and number already exists.");
}

#[test]
fn a_target_outside_the_schema_is_named() {
    let error = schema![Team].unwrap_err().to_string();
    assert_eq!(
        error,
        "model `Team`: `team_captain_id_fkey` refers to table `player`; add that table's model to `schema![..]`"
    );
}
