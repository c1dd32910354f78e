//! Unix sockets between crossmill and its own children, at paths of any length.

use crate::error::PathContext;
use crate::fs;
use anyhow::{Result, anyhow};
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recvmsg, sendmsg};
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

/// Listens at `path`, and replaces whatever is there.
pub fn bind(path: &Path) -> Result<UnixListener> {
    fs::remove(path)?;
    with_short_path(path, UnixListener::bind)
}

pub fn connect(path: &Path) -> Result<UnixStream> {
    with_short_path(path, UnixStream::connect)
}

/// Calls `open` with a short path to the socket, through its open directory. A socket's path is
/// limited to about 100 bytes.
fn with_short_path<T>(socket: &Path, open: impl FnOnce(String) -> io::Result<T>) -> Result<T> {
    let dir = File::open(socket.parent().unwrap_or(socket)).at("open", socket)?;
    let short_path = format!(
        "/proc/self/fd/{}/{}",
        dir.as_raw_fd(),
        fs::file_name(socket)
    );
    open(short_path).at("open", socket)
}

/// Gives the other end descriptors of its own for these files.
pub fn send_files<const N: usize>(stream: &UnixStream, files: [BorrowedFd; N]) -> Result<()> {
    let numbers = files.map(|file| file.as_raw_fd());
    let message = [ControlMessage::ScmRights(&numbers)];

    // Descriptors travel only along with data.
    let one_byte = [IoSlice::new(&[0])];
    sendmsg::<()>(
        stream.as_raw_fd(),
        &one_byte,
        &message,
        MsgFlags::empty(),
        None,
    )?;
    Ok(())
}

/// The other end of [`send_files`].
pub fn receive_files<const N: usize>(stream: &UnixStream) -> Result<[OwnedFd; N]> {
    let mut byte = [0];
    let mut data = [IoSliceMut::new(&mut byte)];
    let mut space = nix::cmsg_space!([RawFd; N]);
    let flags = MsgFlags::MSG_CMSG_CLOEXEC;
    let received = recvmsg::<()>(stream.as_raw_fd(), &mut data, Some(&mut space), flags)?;

    let mut files = Vec::new();
    for message in received.cmsgs()? {
        if let ControlMessageOwned::ScmRights(numbers) = message {
            for number in numbers {
                // SAFETY: this sets a child's streams up. The kernel has just made the descriptor,
                // so nothing else owns it.
                files.push(unsafe { OwnedFd::from_raw_fd(number) });
            }
        }
    }
    files
        .try_into()
        .map_err(|_| anyhow!("expected {N} open files"))
}
