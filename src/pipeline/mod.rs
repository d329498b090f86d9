//! Joins the stages, and runs them on threads.

pub mod delivery;
pub mod feed;
