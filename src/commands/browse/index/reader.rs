//! Makes the events of rows again, as the input first gave them.

use std::io;
use std::sync::Arc;

use super::page::{Content, Extent, FrameRow, RequestLink, Unlisted};
use super::spool::Spooled;
use super::stored_file::{BlockCache, changed};
use super::{Index, Page, Row, RowId};
use crate::frame::{Connection, Event, Expected, Frame, FrameNumber, Incident, NoReply, Request};
use crate::protocol::{Fragment, Header, Message};
use crate::stream::Stamp;

/// Each thread has its own.
#[derive(Default)]
pub struct RowReader {
    blocks: BlockCache,
    /// Room for a frame and for its request, so that reading a row allocates nothing.
    bytes: Vec<u8>,
    head: Vec<u8>,
}

impl RowReader {
    pub fn with_event<T>(&mut self, index: &Index, id: RowId, visit: impl FnOnce(Event) -> T) -> io::Result<T> {
        let (page, row) = index.row(id).ok_or_else(not_kept)?;
        self.with_row(index, page, id, row, visit)
    }

    /// Gives `visit` all events of a page in their order. Those that the list shows come with their row.
    pub fn each_event(
        &mut self,
        index: &Index,
        page: &Page,
        mut visit: impl FnMut(Option<RowId>, Event),
    ) -> io::Result<()> {
        let mut unlisted = page.unlisted.iter().peekable();
        for position in 0..=page.rows.len() {
            let row = page.rows.get(position);
            while let Some((_, event)) = unlisted.next_if(|(before, _)| usize::from(*before) == position) {
                let next_frame = row.map_or(page.frames.end, |row| page.frame_number(row));
                let at = row.or(page.rows.last()).map(Row::at).unwrap_or_default();
                self.with_unlisted(index, page, event, (next_frame, at), |event| visit(None, event))?;
            }
            if let Some(row) = row {
                let id = RowId(page.first_row.0 + position as u64);
                self.with_row(index, page, id, row, |event| visit(Some(id), event))?;
            }
        }
        Ok(())
    }

    fn with_unlisted(
        &mut self,
        index: &Index,
        page: &Page,
        event: &Unlisted,
        (next_frame, at): (FrameNumber, Stamp),
        visit: impl FnOnce(Event),
    ) -> io::Result<()> {
        match event {
            Unlisted::Event(entry) => page.events.with_event((*entry).into(), visit).ok_or_else(not_kept),
            Unlisted::NoReplyExpected(link) => {
                let Some((request, on)) = self.request(index, link, next_frame)? else { return Ok(()) };
                let incident = Incident::NoReply { waited: request.waited(at), request, why: NoReply::NoneExpected };
                visit(Event::Incident(on, &incident, at));
                if let Incident::NoReply { request, .. } = incident {
                    self.head = request.head;
                }
                Ok(())
            }
        }
    }

    fn with_row<T>(
        &mut self,
        index: &Index,
        page: &Page,
        id: RowId,
        row: &Row,
        visit: impl FnOnce(Event) -> T,
    ) -> io::Result<T> {
        let stored = match &row.content {
            Content::Event(entry) => return page.events.with_event((*entry).into(), visit).ok_or_else(not_kept),
            Content::Frame(stored) => stored,
        };
        let number = page.frame_number(row);
        let request = stored.request.map(|link| self.request(index, &link, number)).transpose()?.flatten();
        let request = request.map(|(request, _)| request);

        read_start(&mut self.blocks, index, page, stored, stored.length, &mut self.bytes)?;
        let is_unchanged = crc32fast::hash(&self.bytes) == stored.checksum;
        let header = Header::parse(&self.bytes).filter(|_| is_unchanged).ok_or_else(changed)?;
        let rare = page.rare.get(&((id.0 - page.first_row.0) as u16));
        let mut fragments = Vec::new();
        for &(offset, extent) in rare.iter().flat_map(|rare| &rare.fragments) {
            let mut bytes = Vec::new();
            read_extent(&mut self.blocks, index, page, extent, &mut bytes)?;
            fragments.push(Fragment { offset, bytes });
        }

        let result = visit(Event::Frame(&Frame {
            number,
            at: row.at(),
            connection: &page.connections[usize::from(stored.connection)],
            side: stored.side,
            message: Message { header, bytes: &self.bytes, fragments: &fragments },
            collections: stored.collections,
            request: request.as_ref(),
            ends_exchange: stored.ends_exchange,
            findings: rare.map_or(&[], |rare| &rare.findings),
            max_inflated: index.max_inflated,
        }));
        if let Some(request) = request {
            self.head = request.head;
        }
        Ok(result)
    }

    /// `None` if the request's page has been dropped.
    fn request<'a>(
        &mut self,
        index: &'a Index,
        link: &RequestLink,
        next_frame: FrameNumber,
    ) -> io::Result<Option<(Request, &'a Arc<Connection>)>> {
        let number = link.number(next_frame);
        let Some((page, row)) = index.row_of_frame(number).and_then(|id| index.row(id)) else { return Ok(None) };
        let Some(stored) = row.frame() else { return Ok(None) };
        let mut head = std::mem::take(&mut self.head);
        read_start(&mut self.blocks, index, page, stored, link.head_length, &mut head)?;
        let header = Header::parse(&head).ok_or_else(changed)?;
        let request = Request {
            number,
            at: Stamp { time: row.at().time.filter(|_| link.has_time), ..row.at() },
            side: stored.side,
            header,
            expected: Expected::of(&Message { header, bytes: &head, fragments: &[] }),
            collections: stored.collections,
            is_in_doubt: link.is_in_doubt,
            is_suspect: link.is_suspect,
            is_known_silent: link.is_known_silent,
            head,
        };
        Ok(Some((request, &page.connections[usize::from(stored.connection)])))
    }
}

/// Puts the first `length` bytes of a frame in `out`.
fn read_start(
    blocks: &mut BlockCache,
    index: &Index,
    page: &Page,
    frame: &FrameRow,
    length: u32,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    out.clear();
    let mut left = length.min(frame.length);
    for extent in &page.extents[frame.first_extent as usize..] {
        let part = Extent { length: extent.length.min(left), ..*extent };
        read_extent(blocks, index, page, part, out)?;
        left -= part.length;
        if left == 0 {
            break;
        }
    }
    Ok(())
}

fn read_extent(
    blocks: &mut BlockCache,
    index: &Index,
    page: &Page,
    extent: Extent,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let length = extent.length as usize;
    match (extent.file, &page.spooled) {
        (Some(file), _) => blocks.read(&index.files[usize::from(file)], extent.offset, length, out),
        (None, Spooled::File { file, start, .. }) => blocks.read(file, start + extent.offset, length, out),
        (None, Spooled::Memory(bytes)) => {
            out.extend_from_slice(&bytes[extent.offset as usize..][..length]);
            Ok(())
        }
    }
}

fn not_kept() -> io::Error {
    io::Error::other("it is older than what is kept")
}
