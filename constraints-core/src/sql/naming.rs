//! Default names. Deployed databases hold them, so nothing here may ever change its result.

/// PostgreSQL cuts longer names without a word.
pub const MAX_BYTES: usize = 63;

/// `stem_suffix`, or a shortened form with a digest of the whole if that is too long.
pub fn fit(stem: &str, suffix: &str) -> String {
    let whole = format!("{stem}_{suffix}");
    if whole.len() <= MAX_BYTES { whole } else { with_digest(stem, suffix, &whole) }
}

/// `stem_digest_suffix`, cut to fit.
pub fn with_digest(stem: &str, suffix: &str, digested: &str) -> String {
    let suffix = &suffix[..suffix.floor_char_boundary(MAX_BYTES / 2)];
    let tail = format!("_{:08x}_{suffix}", digest(digested));
    let stem = &stem[..stem.floor_char_boundary(MAX_BYTES - tail.len())];
    format!("{}{tail}", stem.trim_end_matches('_'))
}

/// The sequence of a serial column. It is the server's own name for one, if that fits.
pub fn sequence(table: &str, column: &str) -> String {
    fit(&format!("{table}_{column}"), "seq")
}

/// The function of a frozen or transition rule. A rule's name is unique only in its table, and a
/// function's in the whole schema.
pub fn guard_function(table: &str, rule: &str) -> String {
    if rule.starts_with(&format!("{table}_")) { rule.to_owned() } else { fit(table, rule) }
}

/// During a migration, the CHECK that stands in for a column's coming NOT NULL.
pub fn required(table: &str, column: &str) -> String {
    fit(&format!("{table}_{column}"), "required")
}

/// During a migration, a rule that is being built while the one that it replaces has its name.
pub fn incoming(rule: &str) -> String {
    fit(rule, "incoming")
}

/// During a migration, a rule that has given up its name and is yet to be dropped.
pub fn outgoing(rule: &str) -> String {
    fit(rule, "outgoing")
}

/// 32-bit FNV-1a: the standard library's hashers may change between compilers.
fn digest(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_fnv_1a() {
        assert_eq!(with_digest("t_a", "check", "foobar"), "t_a_bf9cf968_check");
    }

    #[test]
    fn long_names_are_cut_between_characters_and_stay_apart() {
        let (a, b) = (fit(&("é".repeat(40) + "a"), "key"), fit(&("é".repeat(40) + "b"), "key"));
        assert!(a.len() <= MAX_BYTES && a.ends_with("_key"), "{a}");
        assert_ne!(a, b);
    }
}
