//! From an error to a response.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use constraints::pg::{self, ErrorKind};

pub enum Failure {
    Database(pg::Error),
    Pool(deadpool_postgres::PoolError),
}

impl<E: Into<pg::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Database(error.into())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let error = match self {
            Self::Database(error) => error,
            Self::Pool(error) => {
                tracing::error!(%error, "there is no connection to the database");
                return StatusCode::SERVICE_UNAVAILABLE.into_response();
            }
        };
        if let Some(violations) = error.violations() {
            return violations.clone().into_response();
        }
        let status = match error.kind() {
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::Stale => StatusCode::CONFLICT,
            ErrorKind::Busy | ErrorKind::Contention => StatusCode::SERVICE_UNAVAILABLE,
            _ => {
                tracing::error!(%error, "a request failed");
                return StatusCode::INTERNAL_SERVER_ERROR.into_response();
            }
        };
        (status, error.to_string()).into_response()
    }
}
