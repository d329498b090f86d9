//! What other tasks hand to a lane.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, timeout_at};

use crate::commands::replay::job::JobId;

#[derive(Default)]
pub struct Inbox {
    jobs: RefCell<VecDeque<JobId>>,
    /// Jobs that were sent, and must be sent again.
    returned: RefCell<Vec<JobId>>,
    /// Once no more jobs will come, how long from the start of the run the lane stays open.
    end: Cell<Option<Duration>>,
    news: Notify,
}

impl Inbox {
    pub fn push(&self, id: JobId) {
        let mut jobs = self.jobs.borrow_mut();
        if jobs.is_empty() {
            self.wake();
        }
        jobs.push_back(id);
    }

    pub fn first(&self) -> Option<JobId> {
        self.get(0)
    }

    pub fn get(&self, index: usize) -> Option<JobId> {
        self.jobs.borrow().get(index).copied()
    }

    pub fn remove_first(&self) {
        self.jobs.borrow_mut().pop_front();
    }

    pub fn give_back(&self, id: JobId) {
        self.returned.borrow_mut().push(id);
        self.wake();
    }

    pub fn has_returned(&self) -> bool {
        !self.returned.borrow().is_empty()
    }

    /// In the capture's order.
    pub fn take_returned(&self) -> Vec<JobId> {
        let mut returned = self.returned.take();
        returned.sort_unstable();
        returned
    }

    pub fn close(&self, end: Duration) {
        self.end.set(Some(end));
        self.wake();
    }

    pub fn end(&self) -> Option<Duration> {
        self.end.get()
    }

    pub fn wake(&self) {
        self.news.notify_one();
    }

    /// Ends when anything that the lane may wait for has happened, and sometimes without cause.
    pub async fn news(&self) {
        self.news.notified().await;
    }

    pub async fn news_or(&self, deadline: Instant) {
        _ = timeout_at(deadline, self.news()).await;
    }
}
