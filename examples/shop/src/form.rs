//! Signing up in a browser. maud escapes every value, so what a person enters stays text.

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Html;
use constraints::prelude::*;
use constraints::web::Submitted;
use constraints::{Violations, db};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sqlx::PgPool;

use crate::inputs::SignUp;

const FIELDS: [(&str, &str); 3] =
    [("email", "Email address"), ("nickname", "Nickname"), ("birth_year", "Year of birth")];

const STYLE: &str = "body { font: 1rem/1.5 system-ui, sans-serif; max-width: 26rem; margin: 2rem auto; padding: 0 1rem }
    label, button { display: block; margin-top: 1rem; font: inherit }
    input { width: 100%; box-sizing: border-box; padding: .4rem; font: inherit }
    [aria-invalid=true] { border: 2px solid #b3261e } .problem { color: #b3261e; margin: .2rem 0 }";

pub async fn show() -> Html<String> {
    page(&form(None))
}

pub async fn submit(
    State(pool): State<PgPool>,
    sent: Submitted<SignUp>,
) -> Result<(StatusCode, Html<String>), db::Error> {
    match async { sent.input()?.insert(&pool).await }.await {
        Ok(customer) => {
            Ok((StatusCode::OK, page(&html! { p { "Welcome, " (customer.email) "." } })))
        }
        Err(error) => {
            let Some(violations) = error.violations() else { return Err(error) };
            Ok((
                StatusCode::UNPROCESSABLE_ENTITY,
                page(&form(Some((&sent, &violations.for_form())))),
            ))
        }
    }
}

fn form(refused: Option<(&Submitted<SignUp>, &Violations)>) -> Markup {
    let violations = || refused.into_iter().flat_map(|(_, violations)| violations);
    html! {
        form method="post" {
            @for violation in violations().filter(|it| it.paths().next().is_none()) {
                p.problem role="alert" { (violation) }
            }
            @for (name, label) in FIELDS {
                @let problems = Vec::from_iter(violations().filter(|it| it.paths().any(|path| path == name)));
                label for=(name) { (label) }
                input id=(name) name=(name) value=[refused.map(|(sent, _)| sent.value(name))]
                    aria-invalid=(!problems.is_empty()) aria-describedby={ (name) "-problems" };
                div id={ (name) "-problems" } { @for problem in problems { p.problem { (problem) } } }
            }
            button { "Sign up" }
        }
    }
}

fn page(content: &Markup) -> Html<String> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width";
            title { "Sign up" }
            style { (PreEscaped(STYLE)) }
            h1 { "Sign up" }
            (content)
        }
    };
    Html(page.into_string())
}
