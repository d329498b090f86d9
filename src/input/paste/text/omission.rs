//! Remarks that say that bytes were left out: `...`, `[truncated 284 bytes]`, `<snip>`, `(+12 bytes)`.

const MAX_REMARK_LENGTH: usize = 64;
const MAX_WORD_LENGTH: usize = 16;
/// More words than this, with no bracket or dots around them, are a sentence about something else.
const MAX_BARE_WORDS: usize = 6;

/// The starts of words that say by themselves that something was cut.
const CUT_STEMS: [&str; 9] = ["truncat", "omit", "snip", "elid", "trimmed", "clipped", "shorten", "suppress", "abbrev"];
/// Words that say so beside a number.
const MORE: [&str; 7] = ["more", "further", "additional", "skipped", "hidden", "dropped", "missing"];
/// Words that say so only after dots: without dots they may describe bytes that are still to come.
const REMAINING: [&str; 2] = ["remaining", "left"];
/// With one of these, a number is not the count of the bytes that were left out.
const OTHER_COUNTS: [&str; 19] = [
    "to",
    "at",
    "after",
    "of",
    "first",
    "total",
    "length",
    "len",
    "size",
    "limit",
    "max",
    "line",
    "lines",
    "rows",
    "chars",
    "characters",
    "kb",
    "kib",
    "mb",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Omission {
    Bytes(u64),
    /// Some bytes were cut, and the remark does not say how many.
    Uncounted,
    /// Dots or loose words, which matter only where a frame is unfinished.
    RestOfFrame,
}

impl Omission {
    /// Reads the remark that starts `text`, and gives its length too.
    pub fn at_start(text: &str) -> Option<(Self, usize)> {
        let near = &text[..text.floor_char_boundary(MAX_REMARK_LENGTH)];
        let lead = near.len() - near.trim_start_matches(['[', '(', '<', '.', '+', '-', '*', ' ']).len();
        let (has_dots, has_bracket) = (near[..lead].contains("..."), near[..lead].contains(['[', '(', '<']));
        let end = near[lead..].find([']', ')', '>', '"', '\'', '}']).map(|end| lead + end);
        let end = end.or((near.len() == text.len()).then_some(near.len()))?;
        let length = end + usize::from(has_bracket && text[end..].starts_with([']', ')', '>']));

        let remark = text[lead..end].to_ascii_lowercase().replace(',', "");
        let words: Vec<_> = remark.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty()).collect();
        let is_set_off = has_dots || has_bracket;
        let is_title = text[length..].starts_with(':') || remark.trim_end().ends_with(':');
        let is_sentence = !is_set_off && (words.len() > MAX_BARE_WORDS || remark.contains([':', '(', '[']));
        let ends_java_stack_trace = !has_bracket && matches!(words[..], [_, "more"]);
        if is_title || is_sentence || ends_java_stack_trace || words.iter().any(|word| word.len() > MAX_WORD_LENGTH) {
            return None;
        }
        let has_any = |list: &[&str]| words.iter().any(|word| list.contains(word));
        let numbers: Vec<u64> = words.iter().filter_map(|word| word.trim_end_matches('b').parse().ok()).collect();
        let starts_with_count = remark.trim_start_matches("and ").starts_with(|c: char| c.is_ascii_digit());
        let has_plus = is_set_off && text[..lead].trim_end().ends_with('+') && starts_with_count && words.len() <= 2;
        let says_more = has_any(&MORE) && (is_set_off || starts_with_count) || has_dots && has_any(&REMAINING);
        let is_cut = says_cut(&remark) || has_plus || says_more && !numbers.is_empty();
        let omission = match numbers[..] {
            [count] if is_cut && !has_any(&OTHER_COUNTS) => Self::Bytes(count),
            _ if is_cut && is_set_off => Self::Uncounted,
            _ if is_cut => Self::RestOfFrame,
            _ if has_dots && (words.is_empty() || has_any(&["bytes", "total", "etc"])) => Self::RestOfFrame,
            _ => return None,
        };
        Some((omission, length))
    }

    /// Reads the remark, in brackets or after dots, that ends `text`, and gives where it starts.
    pub fn at_end(text: &str) -> Option<(Self, usize)> {
        let from = text.ceil_char_boundary(text.len().saturating_sub(MAX_REMARK_LENGTH));
        text[from..].match_indices(['[', '(', '<', '.']).find_map(|(index, _)| {
            let rest = &text[from + index..];
            let (omission, length) =
                Self::at_start(rest).filter(|_| !rest.starts_with('.') || rest.starts_with("..."))?;
            rest[length..].trim_end_matches(['.', ' ']).is_empty().then_some((omission, from + index))
        })
    }
}

/// Whether `text`, in lower case, has a word that says that something was cut.
pub fn says_cut(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    let has_stem =
        |word: &str| CUT_STEMS.iter().any(|stem| word.as_bytes()[0] == stem.as_bytes()[0] && word.starts_with(stem));
    words.any(|word| word == "cut" || word.len() >= 4 && has_stem(word))
        || ["not shown", "not logged", "left out"].iter().any(|phrase| text.contains(phrase))
}
