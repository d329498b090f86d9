//! What the keys do to the list: filtering it, and finding rows in it.

use super::list::{Edge, Filtered};
use super::pager::Pager;
use super::prompt::{Prompt, Question};
use super::{Browser, documents};
use crate::commands::browse::index::RowId;
use crate::commands::stats::{FilterWords, key_pattern};
use crate::filter::Moment;
use crate::frame::record::{Record, shown_key};
use crate::frame::{Event, FrameNumber, Incident};
use crate::output::Tone;
use crate::output::text::escaped;
use crate::output::units::grouped;
use crate::protocol::{Decoder, Depth};

/// Where `r` leads from a row.
enum OtherHalf {
    Request(FrameNumber),
    AnswerTo(FrameNumber),
    UnknownRequest,
}

impl Browser {
    /// `None` if no row is chosen, if it cannot be read, or if `read` finds nothing in it.
    fn read_chosen<T>(&mut self, read: impl FnOnce(Event) -> Option<T>) -> Option<T> {
        self.reader.with_event(&self.index, self.list.chosen()?, read).ok()?
    }

    /// An error explains the mistake in what was typed.
    pub(super) fn answer(&mut self, question: &Question, text: &str) -> Result<(), String> {
        match question {
            Question::Filter => {
                self.set_filter(&shlex::split(text).ok_or("a quote is not closed, or the text ends in a backslash")?)?;
            }
            _ if text.is_empty() => {}
            Question::GoTo => self.go_to_typed(text)?,
            Question::SaveAs | Question::Replace(_) => self.save_as(text),
        }
        Ok(())
    }

    pub(super) fn filter_words(&self) -> &[String] {
        self.list.filter.as_ref().map_or(&[], |filter| &filter.words)
    }

    /// As it would be typed. Empty without a filter.
    pub(in crate::commands::browse) fn filter_text(&self) -> String {
        FilterWords(self.filter_words().to_vec()).to_string()
    }

    pub(super) fn ask_for_filter(&mut self) {
        let text = self.filter_text();
        self.prompt = Some(Prompt::new(Question::Filter, if text.is_empty() { text } else { text + " " }));
    }

    fn set_filter(&mut self, words: &[String]) -> Result<(), String> {
        if words.is_empty() {
            self.list.set_filter(None);
            return Ok(());
        }
        let query = (self.settings.parse_filter)(words)?;
        let filter = Filtered::start(words.to_vec(), query, &self.shared).map_err(|error| format!("{error:#}"))?;
        self.list.set_filter(Some(filter));
        let text = self.filter_text();
        self.history.retain(|earlier| *earlier != text);
        self.history.push(text);
        Ok(())
    }

    pub(super) fn filter_or_complain(&mut self, words: &[String]) {
        if let Err(mistake) = self.set_filter(words) {
            self.say(Tone::Error, escaped(mistake));
        }
    }

    pub(super) fn keep_this_connection(&mut self) {
        let connection = self.read_chosen(|event| match event {
            Event::Frame(frame) => Some(frame.connection.number),
            Event::Incident(on, ..) => Some(on.number),
            Event::Notice(..) => None,
        });
        match connection {
            Some(number) => self.filter_around_chosen(&FilterWords::default().connections([number])),
            None => self.say(Tone::Warning, "This row has no connection"),
        }
    }

    pub(super) fn keep_this_key(&mut self) {
        let secrets = self.settings.secrets;
        let key = self.read_chosen(|event| match event {
            Event::Frame(frame) => {
                let mut decoder = Decoder::default();
                let record = Record::new(frame, &mut decoder, Depth::Findings, secrets);
                Some((record.collection_id, record.key.to_vec()))
            }
            Event::Incident(_, Incident::NoReply { request, .. }, _) => {
                let (collection, key) = request.key();
                Some((collection, shown_key(&request.message(), key, secrets).to_vec()))
            }
            _ => None,
        });
        let Some((collection, key)) = key.filter(|(_, key)| !key.is_empty()) else {
            return self.say(Tone::Warning, "This row has no key");
        };
        let mut words = FilterWords::default().option("--key", key_pattern(&key));
        if let Some(id) = collection {
            words = words.option("--collection", id.0);
        }
        self.filter_around_chosen(&words);
    }

    fn filter_around_chosen(&mut self, words: &FilterWords) {
        self.list.edge = None;
        self.filter_or_complain(&words.0);
    }

    fn go_to_typed(&mut self, text: &str) -> Result<(), String> {
        let so_far = if self.index.end.is_some() { "" } else { " so far" };
        let frames = self.index.frames();
        let number = text.trim_start_matches('#').replace(',', "").parse().map(FrameNumber);
        let moment = Moment::parse(text).ok();
        // A Unix time is a number too, and far above any frame's.
        if let (Ok(number), None) = (number, moment) {
            let (first, last) = (grouped(frames.start.0), grouped(frames.end.0 - 1));
            let row = self.index.row_of_frame(number).ok_or(format!("the frames{so_far} are {first} to {last}"))?;
            self.reveal(row);
            return Ok(());
        }
        let moment = moment.ok_or("write a frame number, a time in UTC as 09:41:20.5, or 30s after the first frame")?;
        let first_frame = self.index.first_frame_time().ok_or("this input has no times")?;
        let row = self.index.row_at_time(moment.resolve(first_frame));
        self.list.go_to(row.ok_or(format!("the frames{so_far} end before that time"))?);
        Ok(())
    }

    /// Goes to a row even if the filter hides it.
    fn reveal(&mut self, row: RowId) {
        if !self.list.shows(row) {
            self.list.set_filter(None);
            self.say(Tone::Warning, "The filter hid that frame, and is cleared. Press / and Up to have it back");
        }
        self.list.go_to(row);
    }

    pub(super) fn go_to_other_half(&mut self) {
        let other = self.read_chosen(|event| match event {
            Event::Frame(frame) if frame.message.header.is_request() => Some(OtherHalf::AnswerTo(frame.number)),
            Event::Frame(frame) => {
                Some(frame.request.map_or(OtherHalf::UnknownRequest, |it| OtherHalf::Request(it.number)))
            }
            Event::Incident(_, Incident::NoReply { request, .. }, _) => Some(OtherHalf::Request(request.number)),
            Event::Incident(_, Incident::Delay(delay), _) => Some(OtherHalf::Request(delay.request)),
            _ => None,
        });
        let row = match other {
            Some(OtherHalf::Request(number)) => self.index.row_of_frame(number).ok_or("Its request is not kept"),
            Some(OtherHalf::AnswerTo(number)) if self.index.end.is_none() => {
                self.index.answer_to(number).ok_or("It has no reply so far")
            }
            Some(OtherHalf::AnswerTo(number)) => self.index.answer_to(number).ok_or("It has no reply"),
            Some(OtherHalf::UnknownRequest) => Err("Its request is not in the input"),
            None => Err("This row is neither a request nor a reply"),
        };
        match row {
            Ok(row) => self.reveal(row),
            Err(why) => self.say(Tone::Warning, why),
        }
    }

    pub(super) fn go_to_next_trouble(&mut self) {
        let next = self.list.chosen().and_then(|row| self.index.trouble_after(row).find(|&it| self.list.shows(it)));
        match next {
            Some(row) => self.list.go_to(row),
            None if self.is_busy() => self.say(Tone::Warning, "There is no later error, finding or delay so far"),
            None => self.say(Tone::Warning, "There is no later error, finding or delay"),
        }
    }

    pub(super) fn go_to_previous_trouble(&mut self) {
        match self.list.chosen().and_then(|row| self.index.trouble_before(row).find(|&it| self.list.shows(it))) {
            Some(row) => self.list.go_to(row),
            None => self.say(Tone::Warning, "There is no earlier error, finding or delay"),
        }
    }

    pub(super) fn open_pager(&mut self, mut pager: Pager) {
        pager.fit(self.areas.pager);
        self.pager = Some(pager);
    }

    /// The most special comes first: the chosen finding, then an error's status, then the command.
    pub(super) fn explain(&mut self) {
        let of_row = self.read_chosen(|event| match event {
            Event::Frame(frame) => {
                let header = &frame.message.header;
                let error = header.status().filter(|status| status.is_error()).and_then(|status| status.name());
                Some([error, Some(header.opcode).filter(|it| it.command().is_known()).map(|it| it.name())])
            }
            Event::Incident(_, Incident::NoReply { request, .. }, _) => {
                Some([None, Some(request.header.opcode.name())])
            }
            _ => None,
        });
        let chosen = self.detail.as_ref().and_then(|detail| detail.chosen_topic());
        let topics: Vec<_> = chosen.into_iter().chain(of_row.into_iter().flatten().flatten()).collect();
        if topics.is_empty() {
            return self.say(Tone::Warning, "There is nothing to explain in this row");
        }
        self.open_pager(documents::explanation(topics));
    }

    pub(super) fn show_whole_table(&mut self) {
        let (secrets, title) = (self.settings.secrets, self.detail.as_ref().map(|detail| detail.title.clone()));
        let pager = self.read_chosen(|event| {
            let Event::Frame(frame) = event else { return None };
            Some(documents::whole_table(title?, &Record::new(frame, &mut Decoder::default(), Depth::Inflated, secrets)))
        });
        pager.into_iter().for_each(|pager| self.open_pager(pager));
    }

    /// Goes from an entry of the report to its frames.
    pub(super) fn follow_entry(&mut self) {
        let Some(target) = self.pager.as_ref().and_then(|pager| pager.chosen_target()).cloned() else {
            return self.say(Tone::Warning, "This line has no frames of its own");
        };
        self.close_pager();
        if !target.filter.0.is_empty() {
            self.filter_or_complain(&narrowed(self.filter_words(), &target.filter.0));
        }
        match target.frame.and_then(|number| self.index.row_of_frame(FrameNumber(number))) {
            Some(row) => self.list.go_to(row),
            None => self.list.go_to_edge(Edge::FirstFrame, &self.index),
        }
    }
}

/// Both filters in one. An option of the second replaces the same option of the first, because two lists of one option
/// would mean either of them.
fn narrowed(current: &[String], added: &[String]) -> Vec<String> {
    let option_of = |word: &str| word.starts_with("--").then(|| word.split('=').next().unwrap_or(word).to_owned());
    let replaced: Vec<_> = added.iter().filter_map(|word| option_of(word)).filter(|name| name != "--where").collect();
    let options = current.chunk_by(|_, next| !next.starts_with("--"));
    let kept = options.filter(|words| match option_of(&words[0]) {
        Some(name) => !replaced.contains(&name),
        None => !replaced.contains(&"--key".to_owned()),
    });
    kept.flatten().chain(added).cloned().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_replaces_only_the_options_that_it_names() {
        let words = |text: &str| Vec::from_iter(text.split(' ').map(String::from));
        let narrow = |current, added| narrowed(&words(current), &words(added)).join(" ");
        assert_eq!(narrow("--command get,set --errors", "--command get"), "--errors --command get");
        assert_eq!(narrow("user --delayed --conn=1-9", "--key user::1 --conn 2"), "--delayed --key user::1 --conn 2");
        assert_eq!(narrow("--where a>1", "--where b>2"), "--where a>1 --where b>2");
    }
}
