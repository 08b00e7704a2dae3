//! `TRYBUILD=overwrite cargo test -p constraints-ui-tests` rewrites the expected errors.
//! `UI_TOPIC=patterns` runs one folder.

#[test]
fn each_mistake_gives_its_error() {
    let topic = std::env::var("UI_TOPIC").unwrap_or_else(|_| "*".to_owned());
    trybuild::TestCases::new().compile_fail(format!("cases/{topic}/*.rs"));
}
