//! The command, run as its users run it, against a real server.
