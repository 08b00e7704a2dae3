//! Rules, their DDL and their messages, each held against the server.

mod columns;
mod custom;
mod drivers;
mod expressions;
mod foreign_keys;
mod guards;
mod keys;
mod messages;
mod naming;
mod oracle;
mod partial_indexes;
mod responses;
mod schema;
mod trees;
