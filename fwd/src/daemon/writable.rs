//! Waiting for room in a socket.

use std::os::fd::AsFd;
use std::time::Duration;

use tokio::io::Interest;

/// Sockets are registered for reading alone, since being told of room would wake the thread
/// after nearly every send. One that is full waits on a copy of its descriptor instead.
pub(super) async fn writable(socket: &impl AsFd) {
    let copy = socket.as_fd().try_clone_to_owned();
    match copy.and_then(|copy| crate::sys::register(copy, Interest::WRITABLE)) {
        Ok(copy) => drop(copy.writable().await),
        // With no descriptor to spare, try again shortly.
        Err(_) => tokio::time::sleep(Duration::from_millis(10)).await,
    }
}
