//! Migrations: what is generated, and what it does to a real server.

mod audit;
mod build_script;
mod chains;
mod changes;
mod conversions;
mod domains;
mod drift;
mod drift_of_options;
mod enums;
mod folder;
mod formats;
mod generating;
mod hotel;
mod indexes;
mod lint;
mod locks;
mod losses;
mod outdated;
mod owner;
mod partitions;
mod project;
mod runner;
mod running;
mod sequences;
mod tenants;
mod views;
