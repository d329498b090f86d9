//! What the network and the point of capture do to a conversation: copies of it, and delays in it.

mod copies;
mod delays;
mod packets;
mod real_kernels;
