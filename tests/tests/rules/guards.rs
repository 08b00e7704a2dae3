use constraints::{Model, SqlType, schema};

use crate::oracle::{Oracle, names};

#[derive(Clone, Copy, SqlType)]
enum Status {
    Draft,
    Sent,
    Paid,
}

#[derive(Clone, Model)]
#[constraint(frozen(total, condition = status != Status::Draft), message = "The total is final.")]
#[constraint(frozen(condition = status == Status::Paid), name = "paid")]
#[constraint(transition = old.status == Status::Draft || new.status != Status::Draft, message = "It has been sent.")]
struct Invoice {
    #[constraint(frozen)]
    number: Option<i32>,
    status: Status,
    net: i32,
    #[column(generated = net * 2)]
    total: i32,
}

async fn stored(status: Status, sql: &str) -> (Oracle, Invoice) {
    let oracle = Oracle::new(schema![Invoice]).await;
    oracle.run(&format!("INSERT INTO invoice VALUES (NULL, '{sql}', 5)")).await;
    (oracle, Invoice { number: None, status, net: 5, total: 0 })
}

#[tokio::test]
async fn a_field_freezes_by_the_stored_row() {
    let (oracle, draft) = stored(Status::Draft, "draft").await;
    let sent = Invoice { status: Status::Sent, net: 6, ..draft.clone() };
    assert_eq!(
        oracle
            .agrees("UPDATE invoice SET status = 'sent', net = 6", sent.validate_change(&draft))
            .await,
        "ok"
    );
    let dearer = Invoice { net: 7, ..sent.clone() };
    assert_eq!(
        oracle.agrees("UPDATE invoice SET net = 7", dearer.validate_change(&sent)).await,
        "23514"
    );
    assert_eq!(dearer.validate_change(&sent).unwrap_err().to_string(), "The total is final.");
    assert_eq!(dearer.validate(), Ok(()));
}

#[tokio::test]
async fn null_to_a_value_is_a_change() {
    let (oracle, old) = stored(Status::Draft, "draft").await;
    let new = Invoice { number: Some(1), ..old.clone() };
    assert_eq!(
        oracle.agrees("UPDATE invoice SET number = 1", new.validate_change(&old)).await,
        "23514"
    );
    assert_eq!(
        new.validate_change(&old).unwrap_err().to_string(),
        "Number can no longer be changed."
    );
}

#[tokio::test]
async fn a_transition_sees_both_rows() {
    let (oracle, old) = stored(Status::Sent, "sent").await;
    let new = Invoice { status: Status::Draft, net: 1, ..old.clone() };
    assert_eq!(
        names(new.validate_change(&old)),
        ["invoice_status_transition", "invoice_total_frozen"]
    );
    assert_eq!(
        oracle
            .agrees("UPDATE invoice SET status = 'draft', net = 1", new.validate_change(&old))
            .await,
        "23514"
    );
}

#[tokio::test]
async fn a_frozen_row_cannot_be_removed_by_any_statement() {
    let (oracle, old) = stored(Status::Paid, "paid").await;
    assert_eq!(
        oracle.agrees("UPDATE invoice SET net = net", old.validate_change(&old)).await,
        "ok"
    );
    for sql in ["UPDATE invoice SET status = 'sent'", "DELETE FROM invoice", "TRUNCATE invoice"] {
        assert_eq!(
            oracle.refusal(sql).await.message(),
            "This invoice can no longer be changed or deleted."
        );
    }
    let (open, _) = stored(Status::Sent, "sent").await;
    open.run("TRUNCATE invoice").await;
    assert_eq!(open.text("SELECT count(*) FROM invoice").await, "0");
}

#[tokio::test]
async fn another_trigger_cannot_slip_a_change_past() {
    let (oracle, _) = stored(Status::Sent, "sent").await;
    let function = "CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.net := 9; RETURN NEW; END'";
    oracle.run(&format!("{function}; CREATE TRIGGER zzz BEFORE UPDATE ON invoice FOR EACH ROW EXECUTE FUNCTION bump()")).await;
    assert_eq!(
        oracle.refusal("UPDATE invoice SET status = status").await.message(),
        "The total is final."
    );
}

#[tokio::test]
async fn a_partition_in_another_schema_reports_the_declared_table() {
    #[derive(Model)]
    #[model(schema = "hot", partition_by = "LIST (year)")]
    struct Entry {
        year: i32,
        #[constraint(frozen)]
        cents: i64,
    }
    let mut oracle = Oracle::new(schema![Entry]).await;
    oracle.run("CREATE TABLE public.old PARTITION OF hot.entry DEFAULT; INSERT INTO hot.entry VALUES (1, 1)").await;
    oracle.schema.load_partitions(&oracle.client).await.unwrap();
    assert_eq!(oracle.refusal("UPDATE hot.entry SET cents = 2").await.fields(), ["cents"]);
}

#[derive(Model)]
#[model(partition_by = "LIST (region)")]
#[constraint(frozen(total), message = "Final.")]
#[constraint(frozen(condition = step == 9), message = "Closed.")]
#[constraint(transition = new.step >= old.step, message = "Forward.")]
struct Order {
    region: i32,
    shelf: i32,
    step: i32,
    net: i32,
    #[column(generated = net * 2)]
    total: i32,
}

const PARTITIONS: &str = r#"
    CREATE TABLE north PARTITION OF "order" FOR VALUES IN (1);
    CREATE TABLE south PARTITION OF "order" DEFAULT PARTITION BY RANGE (shelf);
    CREATE TABLE low PARTITION OF south FOR VALUES FROM (0) TO (5);
    CREATE TABLE high (shelf int NOT NULL, total int NOT NULL GENERATED ALWAYS AS (net * 2) STORED,
                       net int NOT NULL, step int NOT NULL, region int NOT NULL);
    ALTER TABLE south ATTACH PARTITION high DEFAULT;
    INSERT INTO "order" VALUES (1, 7, 3, 5)"#;

#[tokio::test]
async fn a_row_that_changes_partition_is_still_updated() {
    let mut oracle = Oracle::new(schema![Order]).await;
    oracle.run(PARTITIONS).await;
    oracle.schema.load_partitions(&oracle.client).await.unwrap();
    let refusals = async |table: &str, change: &str| {
        for (breach, message) in [("net = 6", "Final."), ("step = 2", "Forward.")] {
            let sql = format!("UPDATE {table} SET {change}, {breach}");
            assert_eq!(oracle.refusal(&sql).await.message(), message, "{sql}");
        }
        oracle.run(&format!("UPDATE {table} SET {change}, step = step + 1")).await;
    };
    refusals(r#""order""#, "region = 2").await;
    refusals("south", "shelf = 1").await;
    refusals("low", "shelf = 2").await;
    assert_eq!(oracle.text("SELECT (step, total) FROM low").await, "(6,10)");
    oracle.run("UPDATE low SET step = 9").await;
    assert_eq!(oracle.refusal("UPDATE south SET shelf = 8").await.message(), "Closed.");
}

#[tokio::test]
async fn another_trigger_cannot_slip_a_change_into_a_move() {
    let oracle = Oracle::new(schema![Order]).await;
    oracle.run(PARTITIONS).await;
    oracle.run(r#"CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.net := 9; RETURN NEW; END';
                  CREATE TRIGGER zzz BEFORE UPDATE ON "order" FOR EACH ROW EXECUTE FUNCTION bump()"#).await;
    let error = oracle.client.batch_execute(r#"UPDATE "order" SET region = 2"#).await.unwrap_err();
    assert_eq!(error.as_db_error().unwrap().constraint(), Some("order_total_frozen"));
}
