//! The start of a key that names its kind, such as `user::` in `user::1042`.
//!
//! Applications put a word first, then a separator, then an ID. The prefix ends at the first of these:
//!
//! 1. A run of `:`, `|`, `/` or `#`, which it includes: `order_item::7` gives `order_item::`.
//! 2. The ID, which is the first word with a digit. Words are parted by `_`, `-` or `.`: `order_item_7a` gives
//!    `order_item_`. If that is the first word, the letters before the digit are taken: `user7` gives `user`.
//! 3. The end of the key. Then the first word is taken: `user_john_doe` gives `user_`.
//!
//! One or two digits directly before a separator of the first kind are part of a name, as in `v2:`. A key that starts
//! with an ID, such as a UUID, has no prefix.

const MAX_PREFIX_LENGTH: usize = 64;
const MAX_DIGITS_IN_A_NAME: usize = 2;

fn parts_fields(byte: &u8) -> bool {
    matches!(byte, b':' | b'|' | b'/' | b'#')
}

fn parts_words(byte: &u8) -> bool {
    matches!(byte, b'_' | b'-' | b'.')
}

/// Empty if the key has none.
pub fn prefix_of(key: &[u8]) -> &[u8] {
    let key = &key[..key.len().min(MAX_PREFIX_LENGTH)];
    // A separator at the very start, as in `/users/7` or `_sync:7`, is part of the name.
    let name_start = run_length(key, |byte| parts_fields(byte) || parts_words(byte));
    let name_end = name_start + run_length(&key[name_start..], |byte| !parts_fields(byte) && !byte.is_ascii_digit());
    let name = &key[name_start..name_end];
    let digits = run_length(&key[name_end..], u8::is_ascii_digit);
    let separators = run_length(&key[name_end + digits..], parts_fields);
    let length = if name.is_empty() {
        0
    } else if digits == 0 && separators > 0 {
        name_end + separators
    } else if digits == 0 {
        name.iter().position(parts_words).map_or(0, |at| name_start + at + 1)
    } else if let Some(at) = name.iter().rposition(parts_words).filter(|&at| !is_hex(&name[..at])) {
        name_start + at + 1
    } else if digits <= MAX_DIGITS_IN_A_NAME && separators > 0 {
        name_end + digits + separators
    } else if is_hex(name) {
        0
    } else {
        name_end
    };
    &key[..length]
}

fn run_length(bytes: &[u8], belongs: impl Fn(&u8) -> bool) -> usize {
    bytes.iter().position(|byte| !belongs(byte)).unwrap_or(bytes.len())
}

/// Whether the letters may be the start of a hash or a UUID.
fn is_hex(letters: &[u8]) -> bool {
    letters.iter().all(|byte| byte.is_ascii_hexdigit() || *byte == b'-')
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_prefix_ends_where_the_id_starts() {
        let cases = [
            ("user::1042", "user::"),
            ("user::john::cart", "user::"),
            ("order_item::7", "order_item::"),
            ("order_item_7a", "order_item_"),
            ("airline_10", "airline_"),
            ("user_17:profile", "user_"),
            ("session-ab12-99", "session-"),
            ("user_john_doe", "user_"),
            ("user1042", "user"),
            ("v2:user:7", "v2:"),
            ("_txn:atr-7", "_txn:"),
            ("/users/7", "/users/"),
            ("550e8400-e29b-41d4-a716-446655440000", ""),
            ("fa0e8400-e29b-41d4-a716-446655440000", ""),
            ("1042", ""),
            ("config", ""),
            ("::", ""),
            ("", ""),
        ];
        for (key, prefix) in cases {
            assert_eq!(str::from_utf8(super::prefix_of(key.as_bytes())), Ok(prefix), "{key}");
        }
    }
}
