//! A native enum, domains, `citext` and arrays of them, with their values.

use constraints::SqlType;
use constraints::types::CiText;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sample::{Dice, Sample, own_types};
use crate::text_format::Text;

/// The order of the labels is not that of their text.
#[derive(Clone, Copy, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[sql_type(native = "mood")]
pub enum Mood {
    Sad,
    #[sql_type(rename = "it's fine")]
    #[serde(rename = "it's fine")]
    Fine,
    Happy,
}

#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[sql_type(domain = "cheer")]
#[constraint(check = self > Mood::Sad)]
pub struct Cheer(Mood);

#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[sql_type(domain = "percent")]
#[constraint(check = self <= 100, name = "z_at_most")]
#[constraint(check = self != 7, name = "y_not_seven")]
pub struct Percent(i32);

/// The server checks its base's rules first, though their names come later.
#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[sql_type(domain = "share")]
#[constraint(check = 10 / (self + 1) != 1, name = "a_share")]
pub struct Share(Percent);

#[derive(Clone, Debug, SqlType, Deserialize, JsonSchema, Serialize)]
#[sql_type(domain = "slug", varchar = 4, collation = "en-x-icu")]
#[constraint(check = self < "z" && !self.like("B%"))]
pub struct Slug(String);

fn label(mood: &Mood) -> &'static str {
    ["sad", "it's fine", "happy"][*mood as usize]
}

fn labels<'m>(moods: impl Iterator<Item = Option<&'m Mood>>) -> Text {
    let quoted = moods.map(|it| it.map_or("NULL".to_owned(), |it| format!("\"{}\"", label(it))));
    Text(format!("{{{}}}", quoted.collect::<Vec<_>>().join(",")))
}

fn list<T: Sample>(dice: &mut Dice) -> Vec<T> {
    (0..dice.rng.u32(..3)).map(|_| T::sample(dice)).collect()
}

own_types! {
    Mood: Text, |dice| dice.pick(&[Self::Sad, Self::Fine, Self::Fine, Self::Happy, Self::Happy]),
        |mood| Text(label(mood).to_owned());
    Cheer: Text as "mood", |dice| Self(Mood::sample(dice)), |cheer| cheer.0.for_driver();
    Percent: i32 as "integer", |dice| Self(i32::sample(dice)), |number| number.0;
    Share: i32 as "integer", |dice| Self(Percent::sample(dice)), |number| number.0.0;
    Slug: String as "text", |dice| Self(String::sample(dice)), |slug| slug.0.clone();
    CiText: String, |dice| String::sample(dice).into(), |text| text.to_string();
    Vec<Mood>: Text, |dice| list(dice), |moods| labels(moods.iter().map(Some));
    Vec<Option<Mood>>: Text, |dice| list(dice), |moods| labels(moods.iter().map(Option::as_ref));
    Vec<Cheer>: Text as "mood[]", |dice| list(dice), |all| labels(all.iter().map(|it| Some(&it.0)));
    Vec<Percent>: Vec<i32> as "integer[]", |dice| list(dice), |all| all.iter().map(|it| it.0).collect();
    Vec<Slug>: Vec<String> as "text[]", |dice| list(dice), |all| all.iter().map(Slug::for_driver).collect();
    Vec<CiText>: Vec<String>, |dice| list(dice), |all| all.iter().map(CiText::for_driver).collect();
}
