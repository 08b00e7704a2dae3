//! What a field is called when it was given no label.

use crate::sql::BaseType;

const ABBREVIATIONS: [&str; 17] = [
    "api", "html", "http", "iban", "ip", "isbn", "json", "jwks", "pdf", "saml", "sha256", "sku",
    "sso", "uri", "url", "uuid", "xml",
];

/// Verbs that name a moment, as in `starts_at`, with their nouns.
const EVENTS: [(&str, &str); 14] = [
    ("arrives", "arrival"),
    ("begins", "start"),
    ("closes", "closing"),
    ("created", "creation"),
    ("deleted", "deletion"),
    ("departs", "departure"),
    ("ended", "end"),
    ("ends", "end"),
    ("expires", "expiry"),
    ("finishes", "finish"),
    ("leaves", "departure"),
    ("opens", "opening"),
    ("started", "start"),
    ("starts", "start"),
];

/// A field's name as words: `room_code` is "room code", `hotel_id` is "hotel" and `starts_at` is
/// "start time".
pub fn label(field: &str, ty: BaseType) -> String {
    let mut words: Vec<&str> = field.split('_').filter(|word| !word.is_empty()).collect();
    match &mut words[..] {
        [] => return field.to_owned(),
        // Text is typed, and so it is the identifier that is wrong; a number stands for a choice.
        [_, .., last @ "id"] if ty == BaseType::TEXT => *last = "ID",
        [_, .., "id"] => drop(words.pop()),
        [.., event, last @ ("at" | "on")] if ty.is_datetime() => {
            *event = EVENTS.iter().find(|(verb, _)| verb == event).map_or(event, |(_, noun)| noun);
            *last = if ty == BaseType::DATE { "date" } else { "time" };
        }
        ["is", _, ..] if ty == BaseType::BOOLEAN => drop(words.remove(0)),
        _ => {}
    }
    let spelled = |word: &str| match ABBREVIATIONS.contains(&word) {
        true => word.to_ascii_uppercase(),
        false => word.to_owned(),
    };
    words.into_iter().map(spelled).collect::<Vec<_>>().join(" ")
}
