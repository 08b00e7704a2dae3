//! Transactions, locks and writes, on a real server.

mod advice;
mod design;
mod hooks;
mod inserts;
mod interruptions;
mod locks;
mod models;
mod partitions;
mod pooling;
mod proxy;
mod races;
mod reading;
mod refusals;
mod retries;
mod round_trips;
mod stage;
mod transactions;
mod updates;
mod warnings;
