//! The command, run as its users run it, against a real server.

mod connecting;
mod documenting;
mod generating;
mod import;
mod inspecting;
mod running;
mod steps;
mod tls;
mod user;
