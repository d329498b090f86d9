//! Cleans lines and splits them into words. Nothing here knows which notation a line is in.
//!
//! [`lines`] turns input of any [`encoding`] into lines of bounded length. [`margin`] removes what could pass for bytes
//! at their edges, such as line numbers, and [`embedded`] unpacks a dump that a log has put into one string. The other
//! modules are what the notations use to read a clean line: [`prefix`], [`tokens`], [`byte_format`], [`escape`] and
//! [`omission`].
//!
//! A line keeps its place in the input through all of this, so that an error can name the column.

pub mod byte_format;
pub mod embedded;
pub mod encoding;
pub mod escape;
pub mod lines;
pub mod margin;
pub mod omission;
pub mod prefix;
pub mod tokens;
