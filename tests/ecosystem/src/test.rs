//! The library beside other people's crates.

mod entities;
mod orms;
mod web;
