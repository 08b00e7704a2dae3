//! Migrations: what is generated, and what it does to a real server.

mod audit;
mod build_script;
mod chains;
mod changes;
mod conversions;
mod drift;
mod drift_of_options;
mod folder;
mod formats;
mod generating;
mod hotel;
mod lint;
mod locks;
mod losses;
mod outdated;
mod project;
mod runner;
mod running;
mod tenants;
mod views;
