//! The extractors and responses, on axum and actix-web alike.

use actix_web::{App, test};
use axum::extract::FromRequest;
use axum::response::IntoResponse;
use constraints::prelude::*;
use constraints::web::{Submitted, Valid};
use constraints::{db, web};
use constraints_tests::Database;
use serde::Deserialize;
use serde_json::{Value, json};

const JSON: &str = "application/json; charset=utf-8";
const FORM: &str = "application/x-www-form-urlencoded";

#[derive(Deserialize, Debug)]
#[serde(rename_all = "lowercase")]
enum Size {
    Small,
}

#[derive(Deserialize, Debug)]
struct Line {
    #[expect(dead_code, reason = "only parsed")]
    quantity: i32,
}

#[derive(Deserialize, Input, Debug)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Order {
    #[constraint(check = !display_name.is_empty(), message = "Give a name.")]
    display_name: String,
    age: i16,
    size: Option<Size>,
    #[serde(default)]
    gift: bool,
    #[serde(default)]
    lines: Vec<Line>,
}

/// The status and body that both frameworks give.
async fn answer(content_type: &str, body: impl Into<String>) -> (u16, Value) {
    let body: String = body.into();
    let request = axum::http::Request::post("/").header("content-type", content_type);
    let extracted =
        Valid::<Order>::from_request(request.body(body.clone().into()).unwrap(), &()).await;
    let of_axum = read(extracted.map(|_| "null").into_response()).await;

    let handler = actix_web::web::to(async |_: Valid<Order>| "null");
    let app = test::init_service(App::new().default_service(handler)).await;
    let request = test::TestRequest::post().insert_header(("content-type", content_type));
    let response = test::call_service(&app, request.set_payload(body).to_request()).await;
    let status = response.status().as_u16();
    assert!(
        status == 200
            || response.headers().get("content-type").unwrap() == "application/problem+json"
    );
    assert_eq!((status, test::read_body_json(response).await), of_axum);
    of_axum
}

async fn read(response: axum::response::Response) -> (u16, Value) {
    let status = response.status().as_u16();
    let body = axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap();
    (status, serde_json::from_slice(&body).unwrap())
}

/// Each field's first message.
async fn mistakes(content_type: &str, body: impl ToString) -> Value {
    let (status, problem) = answer(content_type, body.to_string()).await;
    assert_eq!(status, 422, "{problem}");
    assert!(!problem.to_string().contains("secret"), "{problem}");
    let fields = problem["errors"]["fields"].as_object().unwrap().iter();
    fields.map(|(name, found)| (name.clone(), found[0]["message"].clone())).collect()
}

#[tokio::test]
async fn json_and_forms_are_validated_under_serdes_names() {
    assert_eq!(answer(JSON, r#"{"displayName": "Ann", "age": 3}"#).await.0, 200);
    assert_eq!(answer(FORM, "displayName=Ann&age=3&size=&gift=on").await.0, 200);
    let expected = json!({"displayName": "Give a name."});
    assert_eq!(mistakes(JSON, json!({"displayName": "", "age": 3})).await, expected);
    assert_eq!(mistakes(FORM, "displayName=&age=3").await, expected);
}

#[tokio::test]
async fn each_value_that_does_not_parse_is_a_violation_on_its_field() {
    let lines = json!([{"quantity": 1}, {"quantity": "secret"}]);
    let body = json!({"displayName": null, "age": 99999, "size": "secret", "gift": 1, "lines": lines, "x": 1});
    let expected = json!({
        "displayName": "This field is required.",
        "age": "This number is out of range.",
        "size": "Choose one of the allowed values.",
        "gift": "Choose yes or no.",
        "lines[1].quantity": "Enter a whole number.",
        "x": "There is no such field.",
    });
    assert_eq!(mistakes(JSON, body).await, expected);
    assert_eq!(
        mistakes(JSON, json!({"displayName": "", "age": 1, "x": 1})).await,
        json!({"x": "There is no such field."})
    );
    assert_eq!(
        mistakes(JSON, r#"{"age": 1, "age": 2, "displayName": "a"}"#).await["age"],
        "This value is not valid."
    );
    assert_eq!(mistakes(JSON, "7").await, json!({}));

    let expected =
        json!({"age": "Enter a whole number.", "size": "Choose one of the allowed values."});
    assert_eq!(mistakes(FORM, "displayName=a&age=secret&size=secret").await, expected);
    assert_eq!(
        mistakes(FORM, "displayName=a&age=").await,
        json!({"age": "This field is required."})
    );
}

#[tokio::test]
async fn a_body_that_cannot_be_read_is_a_problem_too() {
    assert_eq!(answer(JSON, "{\"age\":").await.0, 400);
    assert_eq!(answer(JSON, "[".repeat(100_000)).await.0, 400);
    assert_eq!(answer("text/plain", "{}").await.0, 415);
    assert_eq!(answer(JSON, " ".repeat(3_000_000)).await.0, 413);
}

#[tokio::test]
async fn a_submitted_form_keeps_its_values() {
    let request = axum::http::Request::post("/").header("content-type", FORM);
    let request = request.body("displayName=%3Cb%3E+%C3%A5&age=old&age=er".into()).unwrap();
    let form = Submitted::<Order>::from_request(request, &()).await.unwrap();
    assert_eq!((form.value("displayName"), form.value("size")), ("<b> å", ""));
    assert_eq!(form.values("age").collect::<Vec<_>>(), ["old", "er"]);
    assert_eq!(form.input().unwrap_err().for_field("age").count(), 1);
}

#[derive(Model, Debug)]
struct Secret {
    #[column(primary_key)]
    id: i32,
}

#[tokio::test]
async fn the_librarys_error_is_a_response_that_shows_nothing_internal() {
    let database = Database::new().await;
    let pool = sea_orm::sqlx::PgPool::connect(&database.url()).await.unwrap();
    let status = async |error: db::Error| {
        let of_actix = actix_web::ResponseError::error_response(&error).status().as_u16();
        assert_eq!(web::Problem::from(error.clone()).status(), of_actix);
        let (status, body) = read(error.into_response()).await;
        assert_eq!((status, &body["status"]), (of_actix, &json!(status)));
        assert!(status == 409 || !body.to_string().contains("secret"), "{body}");
        status
    };
    assert_eq!(status(Secret::get(&pool, 1).await.unwrap_err()).await, 500);
    database
        .connect()
        .await
        .batch_execute(&constraints::schema![Secret].unwrap().create_sql())
        .await
        .unwrap();
    assert_eq!(status(Secret::get(&pool, 1).await.unwrap_err()).await, 404);
    Secret { id: 1 }.insert(&pool).await.unwrap();
    assert_eq!(status(Secret { id: 1 }.insert(&pool).await.unwrap_err()).await, 409);
}
