//! The SQL of each kind of server.

pub mod postgres;
