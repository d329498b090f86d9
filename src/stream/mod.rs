//! Ordered bytes and gaps: what every source makes, and what the stages after it take.

mod batch;
mod flow_ids;
mod sink;
mod tcp_event;
mod time;

pub use batch::{Call, OwnedNotice, StreamBatch};
pub use flow_ids::FlowIds;
pub use sink::{Ending, FlowId, Gap, GapCause, Notice, Opening, Origin, Side, Stamp, StreamSink};
pub use tcp_event::{Stall, StallKind, TcpEvent, Viewpoint};
pub use time::Timestamp;
