use axum::response::IntoResponse;
use constraints::{Model, Violations, schema};
use serde_json::{Value, json};

use crate::oracle::Oracle;

#[derive(Model)]
#[constraint(check = email != name, code = "same", message = "They must differ.")]
#[constraint(check = false, name = "never", message = "Closed.")]
struct Signup {
    email: String,
    name: String,
}

#[derive(Model)]
struct Member {
    #[constraint(unique, message = "Taken.")]
    email: String,
}

async fn response(violations: Violations) -> (u16, Value) {
    let response = violations.into_response();
    assert_eq!(response.headers()["content-type"], "application/problem+json");
    let status = response.status().as_u16();
    (
        status,
        serde_json::from_slice(
            &axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap(),
        )
        .unwrap(),
    )
}

#[tokio::test]
async fn a_bad_row_is_422_with_its_violations_by_field() {
    let same = json!({ "message": "They must differ.", "code": "same", "constraint": "signup_email_name_check", "fields": ["email", "name"] });
    let closed = json!({ "message": "Closed.", "code": null, "constraint": "never", "fields": [] });
    let expected = json!({
        "type": "about:blank", "title": "Unprocessable Content", "status": 422, "detail": "Closed.",
        "errors": { "fields": { "email": [same], "name": [same] }, "row": [closed] },
    });
    let violations =
        Signup { email: "secret".into(), name: "secret".into() }.validate().unwrap_err();
    assert_eq!(response(violations).await, (422, expected));
}

#[tokio::test]
async fn a_conflict_is_409_and_holds_nothing_from_the_server() {
    let oracle = Oracle::new(schema![Member]).await;
    let (status, body) =
        response(oracle.refusal("INSERT INTO member VALUES ('secret'), ('secret')").await.into())
            .await;
    assert_eq!((status, &body["errors"]["fields"]["email"][0]["message"]), (409, &json!("Taken.")));
    assert!(
        !body.to_string().contains("secret") && !body.to_string().contains("duplicate"),
        "{body}"
    );
}

#[test]
fn the_message_table_and_a_batch_export_as_json() {
    let table = serde_json::to_value(schema![Member].unwrap().messages()).unwrap();
    let first = json!({
        "schema": null, "table": "member", "cause": "constraint", "sqlstate": "23505",
        "message": "Taken.", "code": null, "constraint": "member_email_key", "fields": ["email"],
    });
    assert_eq!((&table[0], &table[1]["code"]), (&first, &json!("required")));

    let batch =
        Member::validate_batch(&[Member { email: "a".into() }, Member { email: "a".into() }])
            .unwrap_err();
    assert_eq!(batch.to_string(), "1 row refused; the first, at index 1: Taken.");
    assert_eq!(serde_json::to_value(batch).unwrap()[0]["index"], 1);
}
