use chrono::{DateTime, NaiveDate, Utc};
use constraints::Model;

use super::*;

/// Whoever can sign in.
#[derive(Clone, Debug, Model)]
#[model(table = "users", comment)]
#[model(index(sponsor_id, name = "again"))]
#[model(index(collate(sql("lower((handle)::text)"), "C"), name = "users_lower_idx"))]
#[model(index(
    nulls_last(desc(created_at)),
    opclass(collate(name, "C"), "text_pattern_ops"),
    include(mood),
    condition = sql("accepted IS TRUE"),
    with(fillfactor = 70),
    name = "users_recent"
))]
#[model(index(
    opclass(sql("tools.folded(name)"), "tools.gin_trgm_ops"),
    using = "gin",
    with(fastupdate = "off"),
    name = "users_search"
))]
#[constraint(
    unique(name.to_lowercase().replace("-", "_"), condition = accepted),
    name = "users_folded"
)]
pub struct User {
    #[column(primary_key, serial)]
    pub id: i32,
    #[constraint(unique)]
    #[constraint(
        check = sql("email OPERATOR(public.<>) ''::public.citext"),
        name = "users_email_check"
    )]
    pub email: constraints::types::CiText,
    /// \*/ fn main() {}
    /// \```
    /// panic!();
    /// \```
    ///
    /// assert!(false);
    /// \- a \[link] \<b>  "#
    #[column(
        comment = "*/ fn main() {}\n```\npanic!();\n```\n\n    assert!(false);\n- a [link] <b>\r\u{202e}\"#"
    )]
    #[constraint(check = name.trim_matches(' ') == name && name.chars().count() > 0)]
    pub name: String,
    #[column(varchar = 30, collation = "C")]
    #[constraint(unique(index), name = "users_handle")]
    #[constraint(check = handle.is_posix_match("^[a-z][a-z0-9_]*$"))]
    pub handle: Option<String>,
    #[column(char = 2, default = "NO")]
    #[constraint(check = ["NO", "SE"].contains(&country.to_uppercase()))]
    pub country: Option<String>,
    #[column(varchar, default = "guest")]
    #[constraint(check = ["guest", "admin"].contains(&role))]
    pub role: Option<String>,
    #[column(default = Mood::SoSo)]
    #[constraint(check = mood >= Mood::SoSo)]
    pub mood: Mood,
    pub moods: Option<Vec<Mood>>,
    #[column(varchar = 10, default = [])]
    #[constraint(check = tags.array_length() <= 5)]
    pub tags: Vec<String>,
    #[column(default = sql("'{}'::jsonb"))]
    #[constraint(check = settings.is_object())]
    pub settings: serde_json::Value,
    #[column(generated = settings.get_text("theme"))]
    pub theme: Option<String>,
    #[constraint(check = accepted && accepted.is_some())]
    pub accepted: Option<bool>,
    #[constraint(
        check = born >= date("1900-01-01") && sql("born < CURRENT_DATE"),
        name = "users_born_check"
    )]
    pub born: Option<NaiveDate>,
    #[column(index)]
    #[constraint(foreign_key(references = Self, on_delete = set_null))]
    pub sponsor_id: Option<i32>,
    #[column(precision = 3, server_default = now())]
    pub created_at: DateTime<Utc>,
}
