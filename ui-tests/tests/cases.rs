//! `TRYBUILD=overwrite cargo test -p constraints-ui-tests` rewrites the expected errors.
//! `UI_TOPIC=patterns` runs one folder.

#[test]
fn each_mistake_gives_its_error() {
    let topic = std::env::var("UI_TOPIC").unwrap_or_else(|_| "*".to_owned());
    trybuild::TestCases::new().compile_fail(format!("cases/{topic}/*.rs"));
}

#[test]
fn each_mistake_gives_one_error() {
    let files = std::fs::read_dir("cases")
        .unwrap()
        .flat_map(|topic| std::fs::read_dir(topic.unwrap().path()).unwrap());
    let expectations: Vec<_> = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().unwrap() == "stderr")
        .collect();
    assert!(expectations.len() >= 60);
    // A race is refused by the borrow checker, which may have more than one thing to say.
    for path in expectations.iter().filter(|path| !path.starts_with("cases/races")) {
        let errors = std::fs::read_to_string(path)
            .unwrap()
            .lines()
            .filter(|line| line.starts_with("error"))
            .count();
        let mistakes = if path.ends_with("independent_mistakes.stderr") { 5 } else { 1 };
        assert_eq!(errors, mistakes, "{}", path.display());
    }
}
