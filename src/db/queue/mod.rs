//! The statements of one transaction, in the order in which their futures were first polled.
//!
//! A statement's future does not talk to the driver. It puts its request in the [`Session`]'s queue
//! and waits on a [`Ticket`]. One worker sends the requests and reads every answer, and whoever is
//! polled moves that worker on. So a future that is left alone holds up no other, and the error of
//! one that was dropped is still seen.

mod hooks;
mod session;
mod ticket;
mod worker;

pub use self::hooks::{Fate, HookOutput, When};
pub use self::session::{Request, Session, Task};
pub use self::ticket::Queue;
#[cfg(feature = "sqlx")]
pub use self::ticket::Ticket;
pub use self::worker::Worker;
