//! Unix faces. The socket's file is found, claimed and removed without disturbing another daemon.

use std::cell::OnceCell;
use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use pitstop_cs::Time;
use pitstop_os as os;
use pitstop_wire::lp::Frame;
use socket2::{Domain, SockAddr, Socket, Type};
use tracing::info;

use super::host::Host;
use super::interface::{About, Transport};
use super::listeners::Listeners;
use super::protocol::Protocol;
use super::stream::{Stream, accept_on};
use crate::engine::{DropReason, FaceId};
use crate::link::{Conditions, Framing};
use crate::uri::{NFD_SOCKET, user_socket};

pub(super) fn start(host: &Rc<Host>) -> Box<dyn Protocol> {
    Box::new(Unix { host: Rc::clone(host), file: OnceCell::new() })
}

struct Unix {
    host: Rc<Host>,
    file: OnceCell<SocketFile>,
}

impl Protocol for Unix {
    fn listen(&self, listeners: &Listeners, opened: &mut dyn FnMut(String)) -> Result<(), String> {
        let (listener, file) = match &listeners.unix {
            Some(path) => bind(path, listeners.unix_mode)?,
            None if listeners.automatic => bind_anywhere(listeners.unix_mode)?,
            None => return Ok(()),
        };
        let uri = format!("unix://{}", self.file.get_or_init(|| file).path.display());
        let local_uri = uri.clone();
        accept_on(&self.host, listener, uri.clone(), move |host, socket, _| {
            let stream = Stream::new(host, socket, os::queued_bytes)?;
            Ok(Some(Box::new(UnixFace { stream, local_uri: local_uri.clone() })))
        })
        .map_err(|cause| Listeners::failure(uri.clone(), &cause))?;
        opened(uri);
        Ok(())
    }
}

struct UnixFace {
    stream: Stream,
    local_uri: String,
}

impl Transport for UnixFace {
    fn about(&self) -> About {
        let uri = format!("fd://{}", self.stream.socket().as_raw_fd());
        let mut about = About::new(uri, self.local_uri.clone(), Framing::Stream);
        (about.properties.local, about.properties.application) = (true, true);
        About { user: os::peer_user(self.stream.socket()).ok(), ..about }
    }

    fn start(&mut self, face: FaceId) {
        self.stream.start(face);
    }

    fn conditions(&mut self, now: Time) -> Conditions {
        self.stream.conditions(now)
    }

    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason> {
        self.stream.send(frame, size);
        Ok(())
    }

    fn flush(&mut self) -> u64 {
        self.stream.flush()
    }
}

/// Removes the file when dropped, unless it has been replaced.
struct SocketFile {
    path: PathBuf,
    inode: u64,
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn bind(path: &Path, mode: u32) -> Result<(Socket, SocketFile), String> {
    try_bind(path, mode)
        .map_err(|cause| Listeners::failure(format!("unix://{}", path.display()), &cause))
}

/// NFD's usual socket if that can be had, else one in the user's runtime folder.
fn bind_anywhere(mode: u32) -> Result<(Socket, SocketFile), String> {
    let refusal = match try_bind(NFD_SOCKET.as_ref(), mode) {
        Ok(bound) => return Ok(bound),
        Err(refusal) => refusal,
    };
    let path = user_socket();
    if let Some(folder) = path.parent() {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(folder);
        let (found, shown) = (made.and_then(|()| fs::symlink_metadata(folder)), folder.display());
        if found.map_err(|cause| format!("cannot make {shown}: {cause}"))?.uid() != os::user() {
            return Err(format!("{shown} belongs to another user; give --unix PATH"));
        }
    }
    let bound = bind(&path, mode)?;
    info!("cannot have {NFD_SOCKET} ({refusal})");
    info!("for NDN applications: export NDN_CLIENT_TRANSPORT=unix://{}", path.display());
    Ok(bound)
}

fn try_bind(path: &Path, mode: u32) -> io::Result<(Socket, SocketFile)> {
    let address = SockAddr::unix(path)?;
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    if let Ok(existing) = fs::symlink_metadata(path) {
        if !existing.file_type().is_socket() {
            return Err(io::Error::other("a file that is not a socket is in the way"));
        }
        // Only a refusal proves it stale: a busy daemon or a lack of rights says otherwise.
        match Socket::new(Domain::UNIX, Type::STREAM.nonblocking(), None)?.connect(&address) {
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                fs::remove_file(path)?
            }
            _ => return Err(io::Error::new(io::ErrorKind::AddrInUse, "it is in use")),
        }
    }
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.bind(&address)?;
    let file =
        SocketFile { path: std::path::absolute(path)?, inode: fs::symlink_metadata(path)?.ino() };
    // Nobody can connect before `listen`, so the mode is in force from the start.
    fs::set_permissions(path, Permissions::from_mode(mode))?;
    socket.listen(1024)?;
    Ok((socket, file))
}
