//! Mistakes that must not compile, and what the compiler says of each. See `cases/`.
