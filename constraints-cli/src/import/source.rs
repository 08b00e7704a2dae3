//! Rust source text, laid out as rustfmt's defaults do. Text from the database enters only through
//! [`string`], [`long_string`] and [`Doc`].

use std::fmt::Write;

pub const WIDTH: usize = 100;

/// rustfmt's `attr_fn_like_width`.
const ARGUMENTS_WIDTH: usize = 70;

/// Whether the character can stand for itself in a literal or a comment. Those that turn text
/// around or cannot be seen do not.
fn is_visible(c: char) -> bool {
    matches!(c, '"' | '\'' | '\\') || c.escape_debug().len() == 1
}

fn raw_string(text: &str) -> Option<String> {
    let hashes =
        (0..=8).map(|count| "#".repeat(count)).find(|it| !text.contains(&format!("\"{it}")))?;
    Some(format!("r{hashes}\"{text}\"{hashes}"))
}

/// A literal on one line.
pub fn string(text: &str) -> String {
    let is_better_raw = text.contains(['"', '\\']) && text.chars().all(is_visible);
    is_better_raw.then(|| raw_string(text)).flatten().unwrap_or_else(|| format!("{text:?}"))
}

/// A literal that keeps its lines.
pub fn long_string(text: &str) -> String {
    let has_lines =
        text.contains('\n') && text.chars().all(|c| is_visible(c) || matches!(c, '\n' | '\t'));
    has_lines.then(|| raw_string(text)).flatten().unwrap_or_else(|| string(text))
}

/// A doc comment that is only text: no line of it is a doctest, a list or a link.
pub struct Doc(Vec<String>);

impl Doc {
    pub fn new(comment: &str) -> Self {
        let line = |line: &str| {
            let line: String = line.chars().map(|c| if is_visible(c) { c } else { ' ' }).collect();
            let line = line.trim();
            let digits = line.len() - line.trim_start_matches(|c: char| c.is_ascii_digit()).len();
            let mut escaped = String::new();
            for (at, c) in line.char_indices() {
                let starts_block = match digits {
                    0 => at == 0 && "-+*>#~=|_".contains(c),
                    _ => {
                        at == digits
                            && ".)".contains(c)
                            && line[at + 1..].chars().next().is_none_or(|it| it == ' ')
                    }
                };
                let starts_fence = at == 0 && line.starts_with("```");
                if starts_block || starts_fence || "[<\\".contains(c) {
                    escaped.push('\\');
                }
                escaped.push(c);
            }
            escaped
        };
        let text = comment.lines().map(line).collect::<Vec<_>>().join("\n");
        Self(text.trim().lines().map(str::to_owned).collect())
    }

    /// Whether the derive reads this comment back from it.
    pub fn says(&self, comment: &str) -> bool {
        !self.0.is_empty() && self.0.join("\n") == comment
    }

    pub fn write(&self, out: &mut String, indent: usize) {
        for line in &self.0 {
            _ = writeln!(out, "{:indent$}///{}{line}", "", if line.is_empty() { "" } else { " " });
        }
    }
}

/// An attribute, or a part of one.
#[derive(Clone)]
pub enum Meta {
    /// A word, a literal or an expression. A line break in it is where a long one may be broken.
    Code(String),
    Value(&'static str, String),
    List(String, Vec<Meta>),
}

impl Meta {
    pub fn code(code: impl Into<String>) -> Self {
        Self::Code(code.into())
    }

    pub fn text(name: &'static str, text: &str) -> Self {
        Self::Value(name, string(text))
    }

    pub fn list(name: impl Into<String>, items: impl IntoIterator<Item = Self>) -> Self {
        Self::List(name.into(), items.into_iter().collect())
    }

    /// Writes nothing for an empty list.
    pub fn write(&self, out: &mut String, indent: usize) {
        if !matches!(self, Self::List(_, items) if items.is_empty()) {
            let limit = if self.has_expression() { WIDTH } else { ARGUMENTS_WIDTH };
            let text = self.laid_out(indent, WIDTH.saturating_sub(indent + "#[]".len()), limit);
            _ = writeln!(out, "{:indent$}#[{text}]", "");
        }
    }

    /// rustfmt leaves an attribute alone if it assigns anything but a literal.
    fn has_expression(&self) -> bool {
        match self {
            Self::Code(_) => false,
            Self::Value(_, code) => {
                let is_literal =
                    ["\"", "r\"", "r#\"", "r##", "b\""].iter().any(|it| code.starts_with(it))
                        || code.starts_with(|c: char| c.is_ascii_digit())
                        || matches!(&**code, "true" | "false");
                !is_literal
            }
            Self::List(_, items) => items.iter().any(Self::has_expression),
        }
    }

    fn on_one_line(&self) -> String {
        match self {
            Self::Code(code) => code.replace('\n', " "),
            Self::Value(name, code) => format!("{name} = {}", code.replace('\n', " ")),
            Self::List(name, items) => {
                format!(
                    "{name}({})",
                    items.iter().map(Self::on_one_line).collect::<Vec<_>>().join(", ")
                )
            }
        }
    }

    /// `room` is what is left of the line, and `limit` the most that several arguments may take of it.
    fn laid_out(&self, indent: usize, room: usize, limit: usize) -> String {
        let (line, inner) = (self.on_one_line(), indent + 4);
        let fits = width(&line) <= room;
        let broken = |code: &str| code.replace('\n', &format!("\n{:inner$}", ""));
        match self {
            Self::Code(code) if !fits => broken(code),
            Self::Value(name, code) if !fits => format!("{name} = {}", broken(code)),
            Self::Code(_) | Self::Value(..) => line,
            Self::List(name, items) => match &items[..] {
                [only @ Self::List(..)] => {
                    format!(
                        "{name}({})",
                        only.laid_out(indent, room.saturating_sub(name.len() + 2), limit)
                    )
                }
                [_] if fits => line,
                _ if fits
                    && width(&line) - name.len() - 2 <= limit
                    && items.iter().all(|it| !it.laid_out(0, WIDTH, limit).contains('\n')) =>
                {
                    line
                }
                _ => {
                    let item = |it: &Self| {
                        format!(
                            "{:inner$}{}",
                            "",
                            it.laid_out(inner, WIDTH.saturating_sub(inner + 1), limit)
                        )
                    };
                    let items = items.iter().map(item).collect::<Vec<_>>().join(",\n");
                    format!("{name}(\n{items}\n{:indent$})", "")
                }
            },
        }
    }
}

fn width(text: &str) -> usize {
    unicode_width::UnicodeWidthStr::width(text)
}

/// The brackets of a macro's call and the names in them, for a statement in a function.
pub fn bracketed(names: &[&str]) -> String {
    /// rustfmt's `array_width` and `short_array_element_width_threshold`.
    const LONGEST_LINE: usize = 60;
    const SHORT: usize = 10;

    let line = names.join(", ");
    if line.len() <= LONGEST_LINE || names.len() == 1 {
        return format!("[{line}]");
    }
    let fills = names.iter().all(|name| name.len() <= SHORT);
    let mut lines: Vec<String> = Vec::new();
    for name in names {
        match lines.last_mut() {
            Some(line) if fills && line.len() + name.len() + 2 < WIDTH => {
                _ = write!(line, " {name},")
            }
            _ => lines.push(format!("        {name},")),
        }
    }
    format!("[\n{}\n    ]", lines.join("\n"))
}
