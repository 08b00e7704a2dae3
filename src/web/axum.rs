//! Extractors and responses for axum.

use axum_core::extract::{FromRequest, Request};
use axum_core::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::de::DeserializeOwned;

use super::{Format, Problem, Submitted, Valid};
use crate::Input;

async fn body(request: Request) -> Result<(Option<Format>, Bytes), Problem> {
    let format = request.headers().get("content-type").and_then(|it| Format::of(it.as_bytes()));
    let body = Bytes::from_request(request, &()).await;
    Ok((format, body.map_err(|rejection| Problem::unread(rejection.status().as_u16()))?))
}

impl<S: Sync, T: Input + DeserializeOwned> FromRequest<S> for Valid<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        body(request).await.and_then(|(format, body)| Self::read(format, &body))
    }
}

impl<S: Sync, T: Input + DeserializeOwned> FromRequest<S> for Submitted<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        body(request).await.and_then(|(format, body)| Self::read(format, &body))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        self.document().into_response()
    }
}

/// As its [`Problem`].
#[cfg(feature = "__db")]
impl IntoResponse for crate::db::Error {
    fn into_response(self) -> Response {
        Problem::from(self).into_response()
    }
}
