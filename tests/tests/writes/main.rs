//! Transactions, locks and writes, on a real server.

mod design;
