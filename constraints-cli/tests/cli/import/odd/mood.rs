use constraints::SqlType;

/// In order, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, SqlType)]
#[sql_type(native = "mood")]
pub enum Mood {
    Sad,
    #[sql_type(rename = "so-so")]
    SoSo,
    #[sql_type(rename = "So So")]
    SoSo2,
    #[sql_type(rename = "")]
    Value,
    #[sql_type(rename = "1st")]
    Value1st,
    #[sql_type(rename = "Self")]
    Self2,
    #[sql_type(rename = "嬉しい")]
    XiSii,
}
