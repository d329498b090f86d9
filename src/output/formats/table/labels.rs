//! A field's name as a table shows it.

use crate::output::text::put::Put;

/// The words of the documents' breakdowns, where they are not the name's own.
const OWN_WORDS: [(&str, &str); 2] = [("datatype", "Data type"), ("body_length", "Total body")];
const ABBREVIATIONS: [&str; 9] = ["nru", "cas", "id", "ttl", "uuid", "uid", "tap", "dcp", "hlc"];

/// Turns `collection_id` into `Collection ID`.
pub fn put_label(name: &str, out: &mut Vec<u8>) {
    if let Some((_, words)) = OWN_WORDS.iter().find(|(known, _)| *known == name) {
        out.put(words);
        return;
    }
    for (index, word) in name.split('_').enumerate() {
        let start = out.put(if index == 0 { "" } else { " " }).len();
        let word_in_out = &mut out.put(word)[start..];
        if ABBREVIATIONS.contains(&word) {
            word_in_out.make_ascii_uppercase();
        } else if let (0, Some(first)) = (index, word_in_out.first_mut()) {
            first.make_ascii_uppercase();
        }
    }
}
