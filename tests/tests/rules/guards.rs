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
