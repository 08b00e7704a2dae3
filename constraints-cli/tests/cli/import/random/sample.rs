use chrono::{NaiveDate, NaiveDateTime};
use constraints::Model;
use rust_decimal::Decimal;

use super::*;

#[derive(Clone, Debug, Model)]
#[constraint(check = !(ends - starts != minutes(30)), name = "rule_0")]
#[constraint(check = exact > words.chars().count() as Decimal * 0.5, name = "rule_1")]
#[constraint(
    check = (level > Level::Low && double >= 2) || ends - starts <= minutes(30),
    name = "rule_101"
)]
#[constraint(check = (double + small as f64) < 0.1, name = "rule_102")]
#[constraint(
    check = sql("(single * (0.1)::double precision) <= (double * (0.1)::double precision)"),
    name = "rule_111",
    field = [single, double]
)]
#[constraint(check = small != int && !(ends - starts <= minutes(30)), name = "rule_112")]
#[constraint(
    check = if level > Level::Low { level <= Level::Mid } else { small < 0 || small > 3 },
    name = "rule_113"
)]
#[constraint(check = big.unwrap_or(0) != -int, name = "rule_13")]
#[constraint(
    check = (big < 0 || big > 3) && sql(r#"public.is_within(("int")::bigint, 3) OR flag"#),
    name = "rule_15",
    field = [big, int, flag]
)]
#[constraint(check = ends - starts > minutes(30), name = "rule_17")]
#[constraint(check = ends - starts > minutes(30), name = "rule_19")]
#[constraint(check = [1, 2, -1].contains(&small) && words.ilike("_"), name = "rule_2")]
#[constraint(check = words.chars().count() != int, name = "rule_27")]
#[constraint(check = padded.is_some() && !short.like("a%"), name = "rule_29")]
#[constraint(check = int == (day - date("2021-06-30")).num_days(), name = "rule_34")]
#[constraint(
    check = sql(r#"public.is_within((LEAST("int", length(words)))::bigint, 3)"#),
    name = "rule_35",
    field = [int, words]
)]
#[constraint(check = !(level >= Level::High || short.is_posix_match("^a")), name = "rule_4")]
#[constraint(check = small as Decimal * 0.5 >= exact / exact, name = "rule_45")]
#[constraint(check = (words < "") == (single > exact as f64), name = "rule_46")]
#[constraint(check = exact == 2.5 && ends - starts < minutes(30), name = "rule_47")]
#[constraint(
    check = sql(r"(exact <> '-1.5'::numeric) AND (padded !~~ 'a\%'::text)"),
    name = "rule_48",
    field = [exact, padded]
)]
#[constraint(check = !(ends - starts != minutes(30)), name = "rule_50")]
#[constraint(check = exact as f64 > single, name = "rule_51")]
#[constraint(
    check = if (!flag && short != r"\") || day + days(1) == date("2020-01-02") { big < 0 || big > 3 } else { !short.like("a%") },
    name = "rule_54"
)]
#[constraint(
    check = (![1, 2, 32767].contains(&big) && ![1, 2, 1].contains(&int))
        || !flag
        || flag.is_none()
        || !(ends - starts == minutes(30)),
    name = "rule_59"
)]
#[constraint(check = small == (day - date("2021-06-30")).num_days(), name = "rule_66")]
#[constraint(check = ends - starts == minutes(30), name = "rule_7")]
#[constraint(
    check = sql("((length(words) >= 0) AND (length(words) <= 3)) = (padded ~~* '%b'::text)"),
    name = "rule_71",
    field = [words, padded]
)]
#[constraint(check = (words.is_none() && !flag) || short.ilike("a%"), name = "rule_73")]
#[constraint(
    check = least(big, small as i64) >= 0 && least(big, small as i64) < 3,
    name = "rule_75"
)]
#[constraint(
    check = ((day + days(1) == date("2021-06-30")) == (words.chars().count() < words.chars().count()) && day + days(1) <= date("2020-01-01"))
        || (ends - starts != minutes(30) && !(words != Some("A b")))
        || ["a", "A b"].contains(&padded),
    name = "rule_76"
)]
#[constraint(
    check = sql("NOT ((short)::bpchar <> padded)"),
    name = "rule_79",
    field = [short, padded]
)]
#[constraint(
    check = (if (0..=3).contains(&words.chars().count()) { int > 32767 } else { !flag })
        || (0..=3).contains(&big),
    name = "rule_80"
)]
#[constraint(check = double + small as f64 >= double, name = "rule_82")]
#[constraint(check = exact as f64 / double >= 0.50, name = "rule_83")]
#[constraint(
    check = sql("octet_length(padded) >= num_nonnulls(flag, day, padded)"),
    name = "rule_84",
    field = [padded, flag, day]
)]
#[constraint(
    check = (day - date("2020-01-02")).num_days().is_distinct_from(count_some(flag, day, padded)),
    name = "rule_88"
)]
#[constraint(
    check = sql(r"((padded ~ '\s'::text) AND (padded ~~ 'a%'::text)) OR (words ~ 'b|^$'::text)"),
    name = "rule_90",
    field = [padded, words]
)]
#[constraint(check = small < big || words.is_some(), name = "rule_94")]
#[constraint(check = padded != "A b" || ![1, 2, 3].contains(&big), name = "rule_96")]
#[constraint(
    check = (!(short != Some("12")) && big >= big) || ![1, 2, 7].contains(&words.chars().count()),
    name = "rule_97"
)]
#[constraint(check = (int != int) == (level <= Level::Low), name = "rule_98")]
pub struct Sample {
    #[column(primary_key)]
    pub id: i32,
    #[constraint(
        check = sql("public.is_within((COALESCE((small)::integer, '-1'::integer))::bigint, 3)"),
        name = "rule_24"
    )]
    pub small: Option<i16>,
    #[constraint(check = int == 1, name = "rule_31")]
    #[constraint(check = int < 0 || int > 3, name = "rule_5")]
    #[constraint(check = ![1, 2, 32767].contains(&(int + 32767)), name = "rule_85")]
    pub int: Option<i32>,
    #[constraint(check = (0..=3).contains(&(big + 32767)), name = "rule_108")]
    #[constraint(check = big % 2 < big, name = "rule_11")]
    #[constraint(check = !(0..=3).contains(&big), name = "rule_26")]
    #[constraint(check = big.abs() >= 0 && big.abs() < 3, name = "rule_3")]
    #[constraint(check = (if big >= 0 && big < 3 { 1_i32 } else { 0 }) < -big, name = "rule_32")]
    #[constraint(check = -big == 3, name = "rule_61")]
    pub big: Option<i64>,
    #[column(numeric(8, 2))]
    #[constraint(check = sql("public.is_within(((exact)::integer)::bigint, 3)"), name = "rule_38")]
    #[constraint(check = exact * 2.5 != exact, name = "rule_52")]
    pub exact: Option<Decimal>,
    pub single: Option<f32>,
    #[constraint(check = double == 2, name = "rule_110")]
    pub double: Option<f64>,
    #[constraint(check = !words.trim_start_matches(['a', ' ']).like("a%"), name = "rule_116")]
    #[constraint(check = -words.chars().count() == 32767, name = "rule_14")]
    #[constraint(check = words.to_lowercase().starts_with(""), name = "rule_25")]
    #[constraint(check = words.starts_with(""), name = "rule_40")]
    #[constraint(check = ["a", "a"].contains(&words), name = "rule_49")]
    #[constraint(check = words.to_lowercase() != "é", name = "rule_53")]
    #[constraint(
        check = 1 / words.chars().count() < 0 || 1 / words.chars().count() > 3,
        name = "rule_56"
    )]
    #[constraint(check = words.is_none(), name = "rule_64")]
    #[constraint(check = words.is_none() && words.is_posix_match("^[a-z]+$"), name = "rule_67")]
    #[constraint(
        check = sql("public.is_within(((length(words) % 2))::bigint, 3)"),
        name = "rule_70"
    )]
    #[constraint(check = words.left(1).starts_with("a%"), name = "rule_72")]
    #[constraint(check = words.chars().count() < 0 || words.chars().count() > 3, name = "rule_77")]
    #[constraint(check = !(words.trim_matches(' ') != Some("é")), name = "rule_78")]
    #[constraint(check = ["a", "a%"].contains(&words), name = "rule_87")]
    #[constraint(check = words.trim_start_matches(['a', ' ']).like("a%"), name = "rule_9")]
    pub words: Option<String>,
    #[column(varchar = 5)]
    #[constraint(check = short.starts_with("a"), name = "rule_10")]
    #[constraint(check = ["a", "é"].contains(&short.split_part(" ", 2)), name = "rule_109")]
    #[constraint(check = (short + "a").is_posix_match("b|^$"), name = "rule_114")]
    #[constraint(check = short.unwrap_or("A b").ilike(r"a\%"), name = "rule_18")]
    #[constraint(check = short < "", name = "rule_22")]
    #[constraint(check = short.split_part(" ", 2).is_posix_match("^a"), name = "rule_39")]
    #[constraint(check = short.replace("a", "").is_some(), name = "rule_43")]
    #[constraint(check = short.replace("a", "a%").is_posix_match("^a"), name = "rule_44")]
    #[constraint(check = short.trim_matches(' ').is_posix_match("^[^0-9].?$"), name = "rule_58")]
    #[constraint(check = !short.to_lowercase().like(r"a\%"), name = "rule_63")]
    #[constraint(check = short.left(3).like("%b"), name = "rule_69")]
    #[constraint(check = (short + "a%").ilike("%b"), name = "rule_74")]
    #[constraint(check = short.replace("a", "it's") == short.replace("a", "a%"), name = "rule_91")]
    #[constraint(check = !["a", ""].contains(&short.to_lowercase()), name = "rule_92")]
    #[constraint(check = short.to_lowercase() != Some(" a "), name = "rule_95")]
    pub short: Option<String>,
    #[column(char = 4)]
    #[constraint(check = sql(r#"padded < ('ab'::bpchar COLLATE "C")"#), name = "rule_104")]
    #[constraint(check = sql("padded !~~ '%b'::text"), name = "rule_106")]
    #[constraint(check = padded.to_lowercase().is_none(), name = "rule_115")]
    #[constraint(check = padded.left(0) != Some(""), name = "rule_117")]
    #[constraint(check = sql(r#"padded < (' a '::bpchar COLLATE "C")"#), name = "rule_118")]
    #[constraint(check = padded.to_lowercase() < " a ", name = "rule_119")]
    #[constraint(check = padded.to_lowercase().is_some(), name = "rule_16")]
    #[constraint(
        check = sql(r#"COALESCE(padded, 'a'::bpchar) < ('it''s'::bpchar COLLATE "C")"#),
        name = "rule_23"
    )]
    #[constraint(check = sql("COALESCE(padded, ' a '::bpchar) ~ 'b|^$'::text"), name = "rule_28")]
    #[constraint(check = ["a", " a "].contains(&padded.replace("a", "é")), name = "rule_30")]
    #[constraint(check = padded.to_lowercase().ilike("% %"), name = "rule_33")]
    #[constraint(check = padded.replace("a", "é").is_some(), name = "rule_37")]
    #[constraint(check = !padded.to_lowercase().like("%b"), name = "rule_57")]
    #[constraint(
        check = sql("COALESCE(padded, ''::bpchar) <> ALL (ARRAY['a'::bpchar, 'a'::bpchar])"),
        name = "rule_65"
    )]
    #[constraint(check = sql(r"padded ~~ 'a\%'::text"), name = "rule_68")]
    #[constraint(check = ![1, 2, 3].contains(&padded.position("a")), name = "rule_86")]
    #[constraint(check = padded == "", name = "rule_93")]
    pub padded: Option<String>,
    #[constraint(check = !flag, name = "rule_103")]
    #[constraint(check = !flag || flag.is_none(), name = "rule_12")]
    #[constraint(check = flag, name = "rule_20")]
    #[constraint(check = !flag || flag.is_none(), name = "rule_21")]
    #[constraint(check = flag && flag.is_some(), name = "rule_36")]
    #[constraint(check = !flag, name = "rule_41")]
    #[constraint(check = flag && flag.is_some(), name = "rule_60")]
    #[constraint(check = flag, name = "rule_8")]
    #[constraint(check = flag, name = "rule_81")]
    pub flag: Option<bool>,
    #[constraint(check = day + days(1) == date("2020-01-02"), name = "rule_100")]
    #[constraint(check = day + days(1) >= date("2020-01-01"), name = "rule_105")]
    #[constraint(check = day + days(1) < date("2021-06-30"), name = "rule_107")]
    #[constraint(check = day + days(1) > date("2020-01-02"), name = "rule_42")]
    #[constraint(check = day + days(1) < date("2020-01-02"), name = "rule_55")]
    #[constraint(check = day + days(1) >= date("2020-01-01"), name = "rule_6")]
    #[constraint(check = day + days(1) != date("2020-01-01"), name = "rule_99")]
    pub day: Option<NaiveDate>,
    pub starts: Option<NaiveDateTime>,
    pub ends: Option<NaiveDateTime>,
    #[constraint(check = level < Level::Mid, name = "rule_62")]
    #[constraint(check = level < Level::High, name = "rule_89")]
    pub level: Option<Level>,
}
