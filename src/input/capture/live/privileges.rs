//! Gives up what opening a packet socket needed, before any byte from the network is parsed.

#![allow(unsafe_code)]

use std::{env, io, ptr};

use super::ring::check;

const CAPABILITY_VERSION_3: u32 = 0x2008_0522;

#[derive(Clone, Copy)]
pub struct User {
    pub id: libc::uid_t,
    pub group: libc::gid_t,
}

/// The user for whom sudo runs this process as root.
pub fn sudo_user() -> Option<User> {
    let number = |name| env::var(name).ok()?.parse().ok();
    // SAFETY: the call takes nothing and cannot fail.
    let is_root = unsafe { libc::geteuid() } == 0;
    Some(User { id: number("SUDO_UID")?, group: number("SUDO_GID")? }).filter(|_| is_root)
}

/// Becomes the user who ran sudo, and drops this thread's capabilities.
pub fn give_up_privileges() -> io::Result<()> {
    if let Some(user) = sudo_user() {
        // SAFETY: an empty list needs no pointer, and the other calls take only numbers.
        unsafe {
            check(libc::setgroups(0, ptr::null()))?;
            check(libc::setgid(user.group))?;
            check(libc::setuid(user.id))?;
        }
    }
    let (mut header, no_capabilities) = ([CAPABILITY_VERSION_3, 0], [0_u32; 6]);
    // SAFETY: the arrays have the sizes of this version's header, for this thread, and of its two sets of three masks.
    check(unsafe { libc::syscall(libc::SYS_capset, header.as_mut_ptr(), no_capabilities.as_ptr()) } as libc::c_int)
}
