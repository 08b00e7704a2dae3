//! Migrations, generated from a build script.
