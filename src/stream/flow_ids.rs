//! Hands out connection IDs, and keeps them small.

use super::FlowId;

#[derive(Default)]
pub struct FlowIds {
    issued: u32,
    returned: Vec<FlowId>,
}

impl FlowIds {
    pub fn take(&mut self) -> FlowId {
        self.returned.pop().unwrap_or_else(|| {
            self.issued += 1;
            FlowId(self.issued - 1)
        })
    }

    pub fn give_back(&mut self, flow: FlowId) {
        self.returned.push(flow);
    }

    pub fn in_use(&self) -> usize {
        self.issued as usize - self.returned.len()
    }
}
