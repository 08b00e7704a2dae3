//! A response in the format of RFC 9457.

use serde::Serialize;

use crate::report::violation::{Violation, Violations};

pub const MEDIA_TYPE: &str = "application/problem+json";

#[derive(Serialize)]
pub struct Document<'a> {
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    pub status: u16,
    pub detail: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<&'a Violations>,
}

impl<'a> Document<'a> {
    pub fn new(status: u16, detail: &'a str) -> Self {
        let title = match status {
            400 => "Bad Request",
            404 => "Not Found",
            409 => "Conflict",
            413 => "Content Too Large",
            415 => "Unsupported Media Type",
            422 => "Unprocessable Content",
            503 => "Service Unavailable",
            _ => "Internal Server Error",
        };
        Self { kind: "about:blank", title, status, detail, errors: None }
    }

    pub fn of(violations: &'a Violations) -> Self {
        let status = if violations.iter().all(Violation::is_conflict) { 409 } else { 422 };
        Self { errors: Some(violations), ..Self::new(status, violations.first().message()) }
    }
}

#[cfg(feature = "axum")]
mod axum {
    use axum_core::response::{IntoResponse, Response};
    use http::StatusCode;
    use http::header::CONTENT_TYPE;

    use super::{Document, MEDIA_TYPE, Violation, Violations};

    impl IntoResponse for Document<'_> {
        fn into_response(self) -> Response {
            let status =
                StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
            match serde_json::to_vec(&self) {
                Ok(body) => (status, [(CONTENT_TYPE, MEDIA_TYPE)], body).into_response(),
                Err(_) => status.into_response(),
            }
        }
    }

    /// An `application/problem+json` response, with the violations by field under `errors`. Its status
    /// is 409 if only other rows stand in the way, and 422 if the row itself must change.
    impl IntoResponse for Violations {
        fn into_response(self) -> Response {
            Document::of(&self).into_response()
        }
    }

    /// As for [`Violations`].
    impl IntoResponse for Violation {
        fn into_response(self) -> Response {
            Violations::from(self).into_response()
        }
    }
}
