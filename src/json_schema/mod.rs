//! Adds the rules of a model or an input to its JSON Schema or its OpenAPI component.
//!
#![cfg_attr(not(doctest), doc = include_str!("../../docs/json-schema.md"))]

mod condition;
mod number;
mod pattern;
mod property;
mod rule;
#[cfg(feature = "schemars")]
mod schemars;
mod source;
mod text;
#[cfg(feature = "utoipa")]
mod utoipa;
mod value;

#[cfg(feature = "schemars")]
pub use self::schemars::{input_rules, model_rules};
#[cfg(feature = "utoipa")]
pub use self::utoipa::{add_input_to_openapi, add_model_to_openapi};
