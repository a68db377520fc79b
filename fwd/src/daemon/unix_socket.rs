//! The Unix socket's file: found, claimed and removed without disturbing another daemon.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use socket2::{Domain, SockAddr, Socket, Type};
use tracing::info;

use super::Error;
use crate::uri::{NFD_SOCKET, user_socket};

/// Removes the file when dropped, unless it has been replaced.
pub(super) struct SocketFile {
    path: PathBuf,
    inode: u64,
}

impl SocketFile {
    pub(super) fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

pub(super) fn bind(path: &Path, mode: u32) -> Result<(UnixListener, SocketFile), Error> {
    try_bind(path, mode)
        .map_err(|cause| Error::listening(format!("unix://{}", path.display()), &cause))
}

/// NFD's usual socket if that can be had, else one in the user's runtime folder.
pub(super) fn bind_anywhere(mode: u32) -> Result<(UnixListener, SocketFile), Error> {
    let refusal = match try_bind(NFD_SOCKET.as_ref(), mode) {
        Ok(bound) => return Ok(bound),
        Err(refusal) => refusal,
    };
    let path = user_socket();
    if let Some(folder) = path.parent() {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        if fs::symlink_metadata(folder)?.uid() != crate::sys::user() {
            return Err(Error(format!(
                "{} belongs to another user; give --unix PATH",
                folder.display()
            )));
        }
    }
    let bound = bind(&path, mode)?;
    info!("cannot have {NFD_SOCKET} ({refusal})");
    info!("for NDN applications: export NDN_CLIENT_TRANSPORT=unix://{}", path.display());
    Ok(bound)
}

fn try_bind(path: &Path, mode: u32) -> io::Result<(UnixListener, SocketFile)> {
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
    Ok((socket.into(), file))
}
