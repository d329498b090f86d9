//! `--format csv`: a row of chosen columns for each frame.

use super::Formatter;
use crate::frame::record::{MASK, Record, Selector, Value};
use crate::output::Settings;
use crate::output::out::Out;
use crate::output::text::escape;
use crate::output::text::put::Put;
use crate::output::text::units::{Clock, put_micros};
use crate::protocol::Depth;

pub const DEFAULT_COLUMNS: &str = "n,time,conn,src,dst,kind,command,vbucket,status_name,opaque,cas,length,bucket,\
                                   collection,key,request,latency_us,server_us,findings";

#[derive(Clone, Debug)]
pub struct Column {
    name: String,
    pub selector: Selector,
}

impl Column {
    pub fn parse(name: &str) -> Result<Column, String> {
        Ok(Column { name: name.trim().to_owned(), selector: Selector::parse(name)? })
    }
}

pub struct Csv {
    columns: Vec<Column>,
    writer: csv_core::Writer,
    clock: Clock,
    cell: Vec<u8>,
    has_header: bool,
}

impl Csv {
    pub fn new(settings: &Settings) -> Self {
        let columns = settings.columns.clone();
        Csv { columns, writer: csv_core::Writer::new(), clock: Clock::default(), cell: Vec::new(), has_header: false }
    }
}

impl Formatter for Csv {
    fn depth(&self) -> Depth {
        self.columns.iter().map(|column| column.selector.depth()).max().unwrap_or(Depth::Findings)
    }

    fn before_frames(&mut self, out: &mut Out) {
        if !std::mem::replace(&mut self.has_header, true) {
            let names: Vec<_> = self.columns.iter().map(|column| column.name.as_str()).collect();
            out.bytes.put(&names.join(",")).put("\n");
        }
    }

    /// A file without rows still has its header.
    fn finish(&mut self, out: &mut Out) {
        self.before_frames(out);
    }

    fn columns(&mut self) -> &mut [Column] {
        &mut self.columns
    }

    fn frame(&mut self, record: &Record, out: &mut Out) {
        let Csv { columns, writer, clock, cell, .. } = self;
        let count = columns.len();
        for (index, column) in columns.iter_mut().enumerate() {
            cell.clear();
            column.selector.visit(record, |value, _| put_value(value, clock, cell));
            let mut quoted = [0; 512];
            let mut rest = &cell[..];
            while !rest.is_empty() {
                let (_, read, written) = writer.field(rest, &mut quoted);
                out.bytes.extend_from_slice(&quoted[..written]);
                out.spill();
                rest = &rest[read..];
            }
            let (_, written) =
                if index + 1 < count { writer.delimiter(&mut quoted) } else { writer.terminator(&mut quoted) };
            out.bytes.extend_from_slice(&quoted[..written]);
        }
    }
}

/// The values of a list share a cell, with spaces between them.
fn put_value(value: Value, clock: &mut Clock, cell: &mut Vec<u8>) {
    if !cell.is_empty() {
        cell.put(" ");
    }
    match value {
        Value::Number(number) => {
            cell.number(number);
        }
        Value::Id(id) => {
            cell.hex_number(id, 8);
        }
        Value::Duration(duration) => put_micros(duration, cell),
        Value::Time(time) => clock.put_instant(time, cell),
        Value::Address(address) => {
            cell.address(address);
        }
        Value::Name(name) => {
            cell.put(name);
        }
        Value::Text(text) => {
            // A spreadsheet would run it as a formula.
            if cell.is_empty() && text.trim_ascii_start().first().is_some_and(|first| b"=+-@".contains(first)) {
                cell.put("'");
            }
            escape(text, cell);
        }
        Value::Binary(bytes) => {
            cell.put("0x").hex(bytes);
        }
        Value::Masked(length) => cell.resize(cell.len() + length, MASK),
        Value::True => {
            cell.put("true");
        }
    }
}
