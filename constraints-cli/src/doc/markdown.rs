//! Keeps names, comments and SQL from being read as Markdown or HTML.

fn one_line(text: &str) -> String {
    text.replace(['\n', '\r'], " ")
}

/// As plain text.
pub fn inline(text: &str) -> String {
    let chars: Vec<char> = one_line(text).trim().chars().collect();
    let is_letter =
        |at: Option<usize>| at.and_then(|at| chars.get(at)).is_some_and(|c| c.is_alphanumeric());
    let mut escaped = String::new();
    for (at, c) in chars.iter().enumerate() {
        let is_markup = match c {
            '_' => !(is_letter(at.checked_sub(1)) && is_letter(Some(at + 1))),
            '-' | '+' | '=' => at == 0,
            c => r"\`*[]<>&#~$".contains(*c),
        };
        escaped.extend(is_markup.then_some('\\').into_iter().chain([*c]));
    }
    escaped
}

/// As a code span, whose fence is longer than any run of backticks in it.
pub fn code(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, gap) =
        ("`".repeat(longest + 1), if longest > 0 || text.is_empty() { " " } else { "" });
    format!("{fence}{gap}{}{gap}{fence}", one_line(text))
}
