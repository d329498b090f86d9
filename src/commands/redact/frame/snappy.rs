//! Writes Snappy of an exact length.
//!
//! A redacted value must fill the place of the original, and should inflate to the same length. It is mostly runs of
//! one letter, so it compresses better than the original did. The room that is left over is used up in two ways: by
//! spelling out bytes that a copy could have given, and by writing the length of a literal in more bytes than it needs.

/// A literal's length takes up to four bytes after its tag, or none if it is up to this.
const MAX_LENGTH_IN_TAG: usize = 60;
const MAX_LITERAL_HEADER: usize = 5;
const MAX_COPY_LENGTH: usize = 64;
/// A shorter run is cheaper as part of a literal.
const MIN_RUN_LENGTH: usize = 6;

#[derive(Clone, Copy)]
enum Element<'a> {
    Literal(&'a [u8]),
    /// These bytes all equal the one before them.
    Copy(&'a [u8]),
}

/// Fills `out` with Snappy that inflates to `content`. Returns false, and writes nothing, if that cannot be done.
pub fn compress_to_fit(content: &[u8], out: &mut [u8]) -> bool {
    let mut shortest = varint_length(content.len());
    each_element(content, |element| shortest += size_of_element(element));
    let Some(mut spare) = out.len().checked_sub(shortest) else { return false };

    // The first element is a literal. It comes last to the spare room, to take the byte or two that no copy can.
    let (mut first, mut rest) = (None, Vec::with_capacity(out.len()));
    each_element(content, |element| match element {
        Element::Literal(bytes) if first.is_none() => first = Some(bytes),
        Element::Literal(bytes) => put_literal_using(&mut spare, bytes, &mut rest),
        Element::Copy(bytes) => put_copy_using(&mut spare, bytes, &mut rest),
    });
    let mut start = Vec::new();
    put_varint(content.len(), &mut start);
    put_literal_using(&mut spare, first.unwrap_or_default(), &mut start);
    if start.len() + rest.len() != out.len() {
        return false;
    }
    let (head, tail) = out.split_at_mut(start.len());
    head.copy_from_slice(&start);
    tail.copy_from_slice(&rest);
    true
}

/// Makes `out` Snappy of one literal, and returns the place for its bytes.
pub fn one_literal(out: &mut [u8]) -> &mut [u8] {
    for overhead in 2..out.len().min(2 * MAX_LITERAL_HEADER + 1) {
        let length = out.len() - overhead;
        let header = overhead.saturating_sub(varint_length(length));
        if (shortest_header(length)..=MAX_LITERAL_HEADER).contains(&header) {
            let mut start = Vec::new();
            put_varint(length, &mut start);
            put_literal_header(length, header, &mut start);
            out[..overhead].copy_from_slice(&start);
            return &mut out[overhead..];
        }
    }
    &mut []
}

fn each_element<'a>(content: &'a [u8], mut take: impl FnMut(Element<'a>)) {
    let (mut literal_start, mut at) = (0, 0);
    while at < content.len() {
        let run = first_run(&content[at..]);
        if run.len() >= MIN_RUN_LENGTH {
            take(Element::Literal(&content[literal_start..=at]));
            run[1..].chunks(MAX_COPY_LENGTH).for_each(|part| take(Element::Copy(part)));
            literal_start = at + run.len();
        }
        at += run.len();
    }
    if literal_start < content.len() {
        take(Element::Literal(&content[literal_start..]));
    }
}

/// The bytes at the start that are all the same. Runs are long here, so they are compared eight at a time.
fn first_run(bytes: &[u8]) -> &[u8] {
    let Some(&first) = bytes.first() else { return bytes };
    let in_words = 8 * bytes.as_chunks().0.iter().take_while(|&&word| word == [first; 8]).count();
    &bytes[..in_words + bytes[in_words..].iter().take_while(|&&byte| byte == first).count()]
}

fn size_of_element(element: Element) -> usize {
    match element {
        Element::Literal(bytes) => shortest_header(bytes.len()) + bytes.len(),
        Element::Copy(bytes) if has_short_form(bytes.len()) => 2,
        Element::Copy(_) => 3,
    }
}

fn has_short_form(copy_length: usize) -> bool {
    (4..=11).contains(&copy_length)
}

fn put_literal_using(spare: &mut usize, bytes: &[u8], out: &mut Vec<u8>) {
    let shortest = shortest_header(bytes.len());
    let header = MAX_LITERAL_HEADER.min(shortest + *spare);
    *spare -= header - shortest;
    put_literal_header(bytes.len(), header, out);
    out.extend_from_slice(bytes);
}

/// Spells out as much of the copy as the spare room allows.
fn put_copy_using(spare: &mut usize, bytes: &[u8], out: &mut Vec<u8>) {
    const LONG_COPY: usize = 3;
    const LITERAL_HEADER: usize = 2;
    let room = size_of_element(Element::Copy(bytes)) + *spare;
    if let Some(left) = room.checked_sub(size_of_element(Element::Literal(bytes))) {
        *spare = left;
        return put_literal_using(spare, bytes, out);
    }
    let spelt = room.saturating_sub(LONG_COPY + LITERAL_HEADER);
    if spelt > 0 {
        put_literal_header(spelt, LITERAL_HEADER, out);
        out.extend_from_slice(&bytes[..spelt]);
        *spare = 0;
    }
    // Either form of a copy, with an offset of one.
    let length = (bytes.len() - spelt) as u8;
    if spelt == 0 && has_short_form(bytes.len()) {
        out.extend([(length - 4) << 2 | 1, 1]);
    } else {
        out.extend([(length - 1) << 2 | 2, 1, 0]);
    }
}

fn shortest_header(length: usize) -> usize {
    if length <= MAX_LENGTH_IN_TAG { 1 } else { 2 + (length - 1).ilog2() as usize / 8 }
}

fn put_literal_header(length: usize, header: usize, out: &mut Vec<u8>) {
    let stored = length.saturating_sub(1);
    let tag = if header == 1 { stored } else { MAX_LENGTH_IN_TAG + header - 2 };
    out.push((tag as u8) << 2);
    out.extend_from_slice(&(stored as u32).to_le_bytes()[..header - 1]);
}

fn varint_length(number: usize) -> usize {
    1 + number.max(1).ilog2() as usize / 7
}

fn put_varint(mut number: usize, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inflate(compressed: &[u8]) -> Vec<u8> {
        snap::raw::Decoder::new().decompress_vec(compressed).unwrap()
    }

    #[test]
    fn every_length_from_the_best_compression_to_none_is_met() {
        for run in [0, 1, 5, 6, 12, 64, 65, 66, 130, 700] {
            let content = [&b"{\"x\":\""[..], &vec![b'x'; run], b"\"}"].concat();
            let best = snap::raw::Encoder::new().compress_vec(&content).unwrap().len();
            for length in best + 1..=content.len() + 5 {
                let mut out = vec![0; length];
                assert!(compress_to_fit(&content, &mut out), "a run of {run} in {length} bytes");
                assert_eq!(inflate(&out), content, "a run of {run} in {length} bytes");
            }
        }
    }

    #[test]
    fn one_literal_fills_any_length() {
        for length in (3..300).chain(16_380..16_395) {
            let mut out = vec![0; length];
            let content_length = one_literal(&mut out).len();
            assert_eq!(inflate(&out).len(), content_length);
        }
    }
}
