//! Rules, their DDL and their messages, each held against the server.

mod cases;
mod columns;
mod custom;
mod drivers;
mod expressions;
mod fields;
mod foreign_keys;
mod guards;
mod indexes;
mod intervals;
mod key_options;
mod keys;
mod like;
mod messages;
mod naming;
mod networks;
mod oracle;
mod partial_indexes;
mod partitions;
mod ranges;
mod responses;
mod schema;
mod tables;
mod trees;
