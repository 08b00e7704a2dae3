//! Extractors and responses for actix-web.

use std::pin::Pin;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::web::Bytes;
use actix_web::{FromRequest, HttpRequest, HttpResponse, ResponseError};
use constraints_core::report::problem::MEDIA_TYPE;
use serde::de::DeserializeOwned;

use super::{Format, Problem, Submitted, Valid};
use crate::Input;

type Extraction<T> = Pin<Box<dyn Future<Output = Result<T, Problem>>>>;

fn extract<T: 'static>(
    request: &HttpRequest,
    payload: &mut Payload,
    read: fn(Option<Format>, &[u8]) -> Result<T, Problem>,
) -> Extraction<T> {
    let format = request.headers().get("content-type").and_then(|it| Format::of(it.as_bytes()));
    let body = Bytes::from_request(request, payload);
    let unread =
        |it: actix_web::Error| Problem::unread(it.as_response_error().status_code().as_u16());
    Box::pin(async move { read(format, &body.await.map_err(unread)?) })
}

impl<T: Input + DeserializeOwned + 'static> FromRequest for Valid<T> {
    type Error = Problem;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        extract(request, payload, Self::read)
    }
}

impl<T: Input + DeserializeOwned + 'static> FromRequest for Submitted<T> {
    type Error = Problem;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        extract(request, payload, Self::read)
    }
}

impl ResponseError for Problem {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        HttpResponse::build(self.status_code()).content_type(MEDIA_TYPE).json(self.document())
    }
}

/// As its [`Problem`].
#[cfg(feature = "__db")]
impl ResponseError for crate::db::Error {
    fn status_code(&self) -> StatusCode {
        Problem::of_error(self).status_code()
    }

    fn error_response(&self) -> HttpResponse {
        Problem::from(self.clone()).error_response()
    }
}
