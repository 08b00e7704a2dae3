//! Violations as an axum response, in the format of RFC 9457.

use axum_core::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::CONTENT_TYPE;
use serde::Serialize;

use crate::report::violation::{Violation, Violations};

#[derive(Serialize)]
struct Problem<'a> {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    detail: &'a str,
    errors: &'a Violations,
}

/// An `application/problem+json` response, with the violations by field under `errors`. Its status
/// is 409 if only other rows stand in the way, and 422 if the row itself must change.
impl IntoResponse for Violations {
    fn into_response(self) -> Response {
        let (status, title) = match self.iter().all(Violation::is_conflict) {
            true => (StatusCode::CONFLICT, "Conflict"),
            false => (StatusCode::UNPROCESSABLE_ENTITY, "Unprocessable Content"),
        };
        let problem = Problem {
            kind: "about:blank",
            title,
            status: status.as_u16(),
            detail: self.first().message(),
            errors: &self,
        };
        match serde_json::to_vec(&problem) {
            Ok(body) => {
                (status, [(CONTENT_TYPE, "application/problem+json")], body).into_response()
            }
            Err(_) => status.into_response(),
        }
    }
}

/// As for [`Violations`].
impl IntoResponse for Violation {
    fn into_response(self) -> Response {
        Violations::from(self).into_response()
    }
}
