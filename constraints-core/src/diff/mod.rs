//! What it takes to get from one catalog to another.
