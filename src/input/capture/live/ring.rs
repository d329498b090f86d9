//! A packet socket and the ring of blocks that it shares with the kernel.

#![allow(unsafe_code)]

use std::ffi::CString;
use std::mem::offset_of;
use std::num::NonZeroU32;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;
use std::{io, ptr, slice};

use libc::{c_int, socklen_t, tpacket_block_desc, tpacket_hdr_v1};
use socket2::{Domain, SockFilter, Socket, Type};

/// Holds the largest packet that tcpdump keeps whole.
const BLOCK_SIZE: usize = 256 << 10;
/// On a busy machine, the reader may wait tens of milliseconds for a core while a gigabyte a second arrives.
const BLOCKS: usize = 256;
/// The kernel hands over a block that is not full after this long.
pub(super) const BLOCK_TIMEOUT: Duration = Duration::from_millis(40);
pub(super) const BLOCK_HEADER: usize = offset_of!(tpacket_block_desc, hdr);

pub(super) struct Ring {
    socket: Socket,
    blocks: *mut u8,
    current: usize,
}

pub(super) fn interface_index(name: &str) -> Option<NonZeroU32> {
    let name = CString::new(name).ok()?;
    // SAFETY: the name is terminated, and outlives the call.
    NonZeroU32::new(unsafe { libc::if_nametoindex(name.as_ptr()) })
}

impl Ring {
    /// Receives the packets that `filter` chooses, without their link headers, from one interface or from all.
    pub fn open(interface: Option<NonZeroU32>, filter: &[SockFilter]) -> io::Result<Ring> {
        // With no protocol it receives nothing until it is bound, so no packet gets past the filter.
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, None)?;
        socket.attach_filter(filter)?;
        set_option(&socket, libc::PACKET_VERSION, &(libc::tpacket_versions::TPACKET_V3 as c_int))?;
        let layout = libc::tpacket_req3 {
            tp_block_size: BLOCK_SIZE as u32,
            tp_block_nr: BLOCKS as u32,
            tp_frame_size: BLOCK_SIZE as u32,
            tp_frame_nr: BLOCKS as u32,
            tp_retire_blk_tov: BLOCK_TIMEOUT.as_millis() as u32,
            tp_sizeof_priv: 0,
            tp_feature_req_word: 0,
        };
        set_option(&socket, libc::PACKET_RX_RING, &layout)?;
        let (size, access) = (BLOCK_SIZE * BLOCKS, libc::PROT_READ | libc::PROT_WRITE);
        // SAFETY: the kernel chooses the address, so no memory in use is replaced.
        let blocks = unsafe { libc::mmap(ptr::null_mut(), size, access, libc::MAP_SHARED, socket.as_raw_fd(), 0) };
        if blocks == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let ring = Ring { socket, blocks: blocks.cast(), current: 0 };
        ring.bind(interface)?;
        Ok(ring)
    }

    fn bind(&self, interface: Option<NonZeroU32>) -> io::Result<()> {
        let address = libc::sockaddr_ll {
            sll_family: libc::AF_PACKET as u16,
            sll_protocol: (libc::ETH_P_ALL as u16).to_be(),
            sll_ifindex: interface.map_or(0, |index| index.get().cast_signed()),
            sll_hatype: 0,
            sll_pkttype: 0,
            sll_halen: 0,
            sll_addr: [0; 8],
        };
        let size = size_of_val(&address) as socklen_t;
        // SAFETY: the pointer and the size are those of `address`.
        check(unsafe { libc::bind(self.socket.as_raw_fd(), (&raw const address).cast(), size) })?;
        self.socket.take_error()?.map_or(Ok(()), Err)
    }

    pub fn set_filter(&self, filter: &[SockFilter]) -> io::Result<()> {
        self.socket.attach_filter(filter)
    }

    /// The oldest block that the kernel has handed over.
    pub fn block(&self) -> Option<&[u8]> {
        let is_ours = self.status().load(Ordering::Acquire) & libc::TP_STATUS_USER != 0;
        // SAFETY: the block lies in the mapping, and the kernel leaves it alone until `release`, which cannot be
        // called while the slice is borrowed.
        is_ours.then(|| unsafe { slice::from_raw_parts(self.current_block(), BLOCK_SIZE) })
    }

    /// Gives back the block that `block` returned.
    pub fn release(&mut self) {
        self.status().store(libc::TP_STATUS_KERNEL, Ordering::Release);
        self.current = (self.current + 1) % BLOCKS;
    }

    /// Returns when there is a block, a signal has come or the time is up.
    pub fn wait(&self, timeout: Duration) -> io::Result<()> {
        let mut request = libc::pollfd { fd: self.socket.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: the pointer is to one request.
        match check(unsafe { libc::poll(&raw mut request, 1, timeout.as_millis() as c_int) }) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
            _ if request.revents & libc::POLLERR != 0 => self.socket.take_error()?.map_or(Ok(()), Err),
            _ => Ok(()),
        }
    }

    /// The packets for which there was no room since the last call.
    pub fn take_dropped(&self) -> io::Result<u32> {
        let mut counts = libc::tpacket_stats_v3 { tp_packets: 0, tp_drops: 0, tp_freeze_q_cnt: 0 };
        let (socket, mut size) = (self.socket.as_raw_fd(), size_of_val(&counts) as socklen_t);
        // SAFETY: the pointer and the size are those of `counts`, for which any bytes are valid.
        check(unsafe {
            libc::getsockopt(socket, libc::SOL_PACKET, libc::PACKET_STATISTICS, (&raw mut counts).cast(), &raw mut size)
        })?;
        Ok(counts.tp_drops)
    }

    fn current_block(&self) -> *mut u8 {
        self.blocks.wrapping_add(self.current * BLOCK_SIZE)
    }

    fn status(&self) -> &AtomicU32 {
        let status = self.current_block().wrapping_add(BLOCK_HEADER + offset_of!(tpacket_hdr_v1, block_status));
        // SAFETY: the word is aligned, and lies in the mapping, which lasts as long as `self`.
        unsafe { AtomicU32::from_ptr(status.cast()) }
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `open` made, and nothing borrows from it any more.
        unsafe { libc::munmap(self.blocks.cast(), BLOCK_SIZE * BLOCKS) };
    }
}

fn set_option<T>(socket: &Socket, name: c_int, value: &T) -> io::Result<()> {
    let (value, size) = (ptr::from_ref(value).cast(), size_of::<T>() as socklen_t);
    // SAFETY: the pointer and the size are those of one `T`, which the kernel only reads.
    check(unsafe { libc::setsockopt(socket.as_raw_fd(), libc::SOL_PACKET, name, value, size) })
}

pub(super) fn check(result: c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
