//! Fields' names as a table shows them.

use std::ptr;

/// The words of the documents' breakdowns, where they are not the name's own.
const OWN_WORDS: [(&str, &str); 2] = [("datatype", "Data type"), ("body_length", "Total body")];
const ABBREVIATIONS: [&str; 9] = ["nru", "cas", "id", "ttl", "uuid", "uid", "tap", "dcp", "hlc"];

const SLOTS: usize = 1 << 10;

/// A name is static, so its address chooses its slot. One that is turned out waits in the slot beside it.
pub struct Labels(Vec<(&'static str, String)>);

impl Default for Labels {
    fn default() -> Self {
        Labels(vec![("", String::new()); SLOTS])
    }
}

impl Labels {
    #[inline(always)]
    pub fn of(&mut self, name: &'static str) -> &str {
        let scattered = (name.as_ptr().addr() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let index = (scattered >> (64 - SLOTS.ilog2())) as usize;
        if !ptr::eq(self.0[index].0, name) {
            self.fetch(name, index);
        }
        &self.0[index].1
    }

    #[cold]
    fn fetch(&mut self, name: &'static str, index: usize) {
        self.0.swap(index, index ^ 1);
        if !ptr::eq(self.0[index].0, name) {
            self.0[index] = (name, label(name));
        }
    }
}

fn label(name: &str) -> String {
    if let Some((_, words)) = OWN_WORDS.iter().find(|(known, _)| *known == name) {
        return (*words).into();
    }
    let word = |word: &str| if ABBREVIATIONS.contains(&word) { word.to_ascii_uppercase() } else { word.into() };
    let mut label = name.split('_').map(word).collect::<Vec<_>>().join(" ");
    label.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    label
}
