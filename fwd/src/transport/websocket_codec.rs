//! WebSocket's handshake and messages, with no I/O.

use std::io::{self, Read, Write};
use std::net::IpAddr;

use pitstop_wire::MAX_PACKET_SIZE;
use tungstenite::handshake::machine::TryParse;
use tungstenite::handshake::server::{Request, create_response, write_response};
use tungstenite::http::{Uri, header};
use tungstenite::protocol::frame::FrameHeader;
use tungstenite::protocol::frame::coding::{Data, OpCode};
use tungstenite::protocol::{Role, WebSocketConfig, WebSocketContext};
use tungstenite::{Error, Message};

use crate::engine::DropReason;

/// Pongs that may wait for a peer that does not read.
const MAX_REPLIES: usize = 1 << 10;

/// A request to open a WebSocket.
pub(crate) struct Handshake {
    pub(crate) response: Vec<u8>,
    /// Only a browser sends one, and a page cannot change it.
    origin: Option<String>,
}

impl Handshake {
    /// `None` until the request is whole.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Option<Self>, Error> {
        let Some((length, request)) = Request::try_parse(bytes)? else { return Ok(None) };
        if length != bytes.len() {
            return Err(io::Error::other("it did not wait for the response").into());
        }
        let mut response = Vec::new();
        write_response(&mut response, &create_response(&request)?)?;
        let origin = request.headers().get(header::ORIGIN);
        let origin = origin.map(|origin| String::from_utf8_lossy(origin.as_bytes()).into_owned());
        Ok(Some(Self { response, origin }))
    }

    /// Whether it is from a program, from a page that this machine serves, or from one `trusted`.
    pub(crate) fn is_trusted(&self, trusted: &[String]) -> bool {
        let is_loopback = |host: &str| {
            let ip = host.trim_matches(['[', ']']).parse::<IpAddr>();
            host == "localhost" || ip.is_ok_and(|ip| ip.is_loopback())
        };
        self.origin.as_ref().is_none_or(|origin| {
            let uri = origin.parse::<Uri>().ok().filter(|uri| uri.scheme().is_some());
            uri.is_some_and(|uri| uri.host().is_some_and(is_loopback))
                || trusted.iter().any(|own| own.eq_ignore_ascii_case(origin))
        })
    }
}

/// Appends what stands before a packet of `size` bytes.
pub(super) fn put_message_header(out: &mut Vec<u8>, size: usize) {
    let header = FrameHeader { opcode: OpCode::Data(Data::Binary), ..FrameHeader::default() };
    let _ = header.format(size as u64, out);
}

/// The state of one connection between reads. It holds less than one message.
pub(crate) struct Messages(WebSocketContext);

impl Default for Messages {
    fn default() -> Self {
        let most = Some(MAX_PACKET_SIZE);
        let config = WebSocketConfig::default().max_message_size(most).max_frame_size(most);
        let config = config.read_buffer_size(2 << 10).write_buffer_size(0);
        Self(WebSocketContext::new(Role::Server, Some(config)))
    }
}

impl Messages {
    /// Hands on each message that `input` completes, and adds to `replies` what the peer is owed.
    pub(crate) fn feed(
        &mut self,
        input: &[u8],
        replies: &mut Vec<u8>,
        mut deliver: impl FnMut(Result<&[u8], DropReason>),
    ) -> io::Result<()> {
        let mut ends = Ends { input, replies };
        loop {
            let (owed, message) = (ends.replies.len(), self.0.read(&mut ends));
            let _ = self.0.flush(&mut ends);
            if ends.replies.len() > MAX_REPLIES {
                ends.replies.truncate(owed);
            }
            match message {
                Ok(Message::Binary(frame)) => deliver(Ok(&frame)),
                Ok(Message::Text(_)) => deliver(Err(DropReason::Malformed)),
                Ok(Message::Close(_)) => return Err(io::Error::other("the peer closed it")),
                Ok(_) => {}
                Err(Error::Io(error)) if error.kind() == io::ErrorKind::WouldBlock => return Ok(()),
                Err(error) => {
                    let is_long = matches!(error, Error::Capacity(_));
                    deliver(Err(if is_long {
                        DropReason::Oversized
                    } else {
                        DropReason::Malformed
                    }));
                    return Err(io::Error::other(error));
                }
            }
        }
    }
}

/// Stands in for the socket.
struct Ends<'a> {
    input: &'a [u8],
    replies: &'a mut Vec<u8>,
}

impl Read for Ends<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.input.is_empty() {
            Err(io::ErrorKind::WouldBlock.into())
        } else {
            self.input.read(buffer)
        }
    }
}

impl Write for Ends<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.replies.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_programs_and_pages_of_this_machine_or_the_config_are_trusted() {
        for (origin, is_trusted) in [
            (None, true),
            (Some("http://localhost:3000"), true),
            (Some("http://[::1]"), true),
            (Some("https://app.example"), true),
            (Some("http://app.example"), false),
            (Some("http://localhost.evil.example"), false),
            (Some("http://127.0.0.1.evil.example"), false),
            (Some("null"), false),
            (Some("localhost"), false),
        ] {
            let handshake = Handshake { response: Vec::new(), origin: origin.map(str::to_owned) };
            assert_eq!(
                handshake.is_trusted(&["https://app.example".to_owned()]),
                is_trusted,
                "{origin:?}"
            );
        }
    }

    #[test]
    fn pings_are_answered_but_do_not_pile_up() {
        let (mut messages, mut replies) = (Messages::default(), Vec::new());
        let ping = [0x89, 0x81, 0, 0, 0, 0, b'x'];
        for _ in 0..3 {
            messages.feed(&ping.repeat(1000), &mut replies, |_| panic!("it is no packet")).unwrap();
        }
        assert_eq!(replies, [0x8a, 1, b'x'].repeat(MAX_REPLIES / 3));
    }
}
