//! Keeps the kernel's queue of unsent bytes short, so that the idle timers can see a slow reader's progress.
//!
//! By default Linux takes up to 4 MiB for a socket, and asks for more only once a third of that has left. A peer that
//! reads 16 KB a second then looks idle for over a minute. Bytes that are on their way do not count towards this limit,
//! so a fast or distant peer still gets a full window.

use std::os::fd::AsFd;

/// Sets `TCP_NOTSENT_LOWAT`. A listener passes it on to the connections that it accepts.
#[cfg(target_os = "linux")]
pub fn shorten_send_queue(socket: &impl AsFd) {
    const MAX_UNSENT: u32 = 32 << 10;
    // Some sandboxes lack the option. Connections work without it, and only show their progress in larger steps.
    let _ = socket2::SockRef::from(socket).set_tcp_notsent_lowat(MAX_UNSENT);
}

#[cfg(not(target_os = "linux"))]
pub fn shorten_send_queue(_: &impl AsFd) {}
