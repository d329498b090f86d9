//! Finds the text column of a row by what it is: one character for each byte before it.

/// Around the text column: of hexdump and Netty, od, nc, and strace.
const BORDERS: [(&str, &str); 4] = [("|", "|"), (">", "<"), ("# ", ""), ("", " |")];

/// Where a cell ends in its row, and how many bytes the row has up to there.
#[derive(Clone, Copy)]
pub struct Cell {
    pub end: usize,
    pub bytes: usize,
}

pub enum Likeness {
    Same,
    /// As long as the bytes, but with another character for one of them.
    Differs,
    Longer,
    Shorter,
}

/// The last cell before a text column that shows exactly the bytes up to it.
pub fn find(row: &str, cells: &[Cell], bytes: &[u8]) -> Option<Cell> {
    let last = cells.last()?;
    let (mut end, mut shown) = (last.end, visible(&row[last.end..]).count());
    let (mut count, mut spaces) = (last.bytes, bytes[..last.bytes].iter().filter(|&&byte| byte == b' ').count());
    // Counting first leaves only a few cells to compare at, however long the row.
    for cell in cells.iter().rev() {
        shown += visible(&row[cell.end..end]).count();
        spaces -= bytes[cell.bytes..count].iter().filter(|&&byte| byte == b' ').count();
        (end, count) = (cell.end, cell.bytes);
        if shown > count + 2 {
            break;
        }
        let fits = [count, count - spaces].iter().any(|&length| (length..=length + 2).contains(&shown));
        if shown > 0 && fits && matches!(compare(&row[end..], &bytes[..count]), Likeness::Same) {
            return Some(*cell);
        }
    }
    None
}

pub fn compare(text: &str, bytes: &[u8]) -> Likeness {
    let text = text.trim();
    let inner = BORDERS.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    match inner.map(|inner| compare_bare(inner, bytes)) {
        Some(Likeness::Same) => Likeness::Same,
        Some(other) if !matches!(compare_bare(text, bytes), Likeness::Same) => other,
        _ => compare_bare(text, bytes),
    }
}

fn compare_bare(text: &str, bytes: &[u8]) -> Likeness {
    let shown = visible(text).count();
    // Some tools print a space as a dot, and the others' spaces may have been squeezed or trimmed.
    let shown_bytes = || bytes.iter().filter(|&&byte| shown == bytes.len() || byte != b' ');
    let shows = |(c, byte): (char, &u8)| match c {
        // hexyl's signs for a byte past ASCII and for white space.
        'x' if !byte.is_ascii() => true,
        '_' if byte.is_ascii_whitespace() => true,
        _ => c == '.' || !c.is_ascii() || byte.eq_ignore_ascii_case(&(c as u8)),
    };
    if shown > bytes.len() {
        Likeness::Longer
    } else if shown != shown_bytes().count() {
        Likeness::Shorter
    } else if visible(text).zip(shown_bytes()).all(shows) {
        Likeness::Same
    } else {
        Likeness::Differs
    }
}

fn visible(text: &str) -> impl Iterator<Item = char> {
    text.chars().filter(|c| !matches!(c, ' ' | '\t'))
}
