//! The text of one row of the list.

use std::io;

use crate::frame::record::{Record, Secrets};
use crate::frame::{Collections, ConnectionNumber, Event, Frame, FrameNumber};
use crate::output::text::{escaped, start_of};
use crate::output::units::{duration, size};
use crate::output::{MAX_KEY_LENGTH, Tone, incident, tone_of};
use crate::protocol::{CollectionId, Decoder, Depth, Severity};
use crate::stream::Timestamp;

pub struct ListRow {
    pub is_trouble: bool,
    pub time: Option<Timestamp>,
    pub connection: Option<ConnectionNumber>,
    pub tone: Tone,
    pub content: Content,
}

pub enum Content {
    Frame(FrameCells),
    /// An incident or a notice.
    Sentence(String),
}

pub struct FrameCells {
    pub number: FrameNumber,
    pub is_from_client: bool,
    pub command: &'static str,
    pub key: String,
    /// The first finding, or that bytes are missing.
    pub fault: Option<(Tone, &'static str)>,
    /// The status of a reply, or the vbucket of a request.
    pub outcome: String,
    pub size: String,
    pub latency: String,
}

impl ListRow {
    pub fn of(event: Event, is_trouble: bool, secrets: Secrets) -> ListRow {
        let sentence_tone = if is_trouble { Tone::Warning } else { Tone::Faint };
        let (at, connection, tone, content) = match event {
            Event::Frame(frame) => {
                let cells = Content::Frame(FrameCells::of(frame, secrets));
                (frame.at, Some(frame.connection.number), tone_of(&frame.message.header), cells)
            }
            Event::Incident(on, happened, at) => {
                let sentence = incident::describe(on, happened, secrets).unwrap_or_default();
                (at, Some(on.number), sentence_tone, Content::Sentence(sentence))
            }
            Event::Notice(notice, at) => (at, None, sentence_tone, Content::Sentence(escaped(notice.message))),
        };
        ListRow { is_trouble, time: at.time, connection, tone, content }
    }

    pub fn unreadable(error: &io::Error) -> ListRow {
        let content = Content::Sentence(unreadable_words(error));
        ListRow { is_trouble: true, time: None, connection: None, tone: Tone::Error, content }
    }
}

pub fn unreadable_words(error: &io::Error) -> String {
    escaped(format!("This frame cannot be read again: {error}"))
}

impl FrameCells {
    fn of(frame: &Frame, secrets: Secrets) -> FrameCells {
        let mut decoder = Decoder::default();
        let (record, header) = (Record::new(frame, &mut decoder, Depth::Findings, secrets), &frame.message.header);
        let finding = record.findings().find(|finding| finding.severity > Severity::Note);
        let fault = finding.map(|finding| (Tone::of(finding.severity), finding.code.name()));
        let outcome = match header.status() {
            None => format!("vb {}", header.vbucket_or_status),
            Some(status) => status.name().map_or_else(|| format!("{:#06x}", status.0), String::from),
        };
        FrameCells {
            number: frame.number,
            is_from_client: frame.is_from_client(),
            command: header.opcode.name(),
            key: collection_prefix(&record) + &escaped(start_of(&record.key, MAX_KEY_LENGTH)),
            fault: fault.or((!frame.message.is_whole()).then_some((Tone::Warning, "partial"))),
            outcome,
            size: size(header.frame_length() as u64),
            latency: frame.latency().map(duration).unwrap_or_default(),
        }
    }
}

/// As `--format line` has it, but without the scope, for which there is no room.
fn collection_prefix(record: &Record) -> String {
    let Some(id) = record.collection_id.filter(|&id| id != CollectionId::DEFAULT) else { return String::new() };
    let name = record.collection().map(|path| path.split_once('.').map_or(path, |(_, name)| name));
    let doubt = if record.frame.collections == Collections::Guessed { "?" } else { "" };
    format!("{}{doubt}/", name.map_or_else(|| format!("{:#x}", id.0), escaped))
}
