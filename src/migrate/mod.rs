//! Migration files, and the runner that applies them.
