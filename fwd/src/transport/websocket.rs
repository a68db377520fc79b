//! WebSocket faces, for applications in a browser. The router only accepts them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::lp::Frame;
use socket2::Socket;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::host::{Event, Host, Task};
use super::interface::{About, Transport};
use super::listeners::Listeners;
use super::protocol::{Opened, Protocol};
use super::stream::{Stream, accept_on, admit};
use super::tcp;
use super::websocket_codec::{Handshake, Messages, put_message_header};
use crate::engine::{DropReason, FaceId};
use crate::link::{Conditions, Framing};

const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
const MAX_REQUEST_BYTES: u64 = 16 << 10;
/// For each listener. The oldest makes way, so those that say nothing keep nobody out.
const MAX_HANDSHAKES: usize = 256;
const REFUSAL: &[u8] = b"HTTP/1.1 426 Upgrade Required\r\nUpgrade: websocket\r\n\
                         Sec-WebSocket-Version: 13\r\nContent-Length: 0\r\n\r\n";

pub(super) fn start(host: &Rc<Host>) -> Box<dyn Protocol> {
    Box::new(WebSocket(Rc::clone(host)))
}

struct WebSocket(Rc<Host>);

impl Protocol for WebSocket {
    fn listen(&self, listeners: &Listeners, opened: &mut dyn FnMut(String)) -> Result<(), String> {
        listeners.each("ws", &listeners.websocket, |address| {
            let (socket, bound) = tcp::listen_on(address)?;
            let origins: Rc<[String]> = listeners.websocket_origins.clone().into();
            let mut handshakes = VecDeque::new();
            accept_on(&self.0, socket, format!("ws://{bound}"), move |host, socket, _| {
                let (host, origins) = (Rc::clone(host), Rc::clone(&origins));
                handshakes.retain(Task::is_running);
                handshakes.truncate(MAX_HANDSHAKES - 1);
                handshakes.push_front(Task::spawn(async move {
                    match tokio::time::timeout(HANDSHAKE_TIME, greet(&host, socket, &origins)).await
                    {
                        Ok(Ok(transport)) => admit(&host, transport),
                        _ => host.tell(FaceId(0), Event::Lost(DropReason::Malformed, 1)),
                    }
                }));
                Ok(None)
            })
            .map(|()| opened(format!("ws://{bound}")))
        })
    }
}

async fn greet(host: &Rc<Host>, socket: Socket, origins: &[String]) -> Opened {
    socket.set_nonblocking(true)?;
    let (mut connection, mut request) =
        (tokio::net::TcpStream::from_std(socket.into())?, Vec::new());
    let handshake = loop {
        let room = MAX_REQUEST_BYTES - request.len() as u64;
        let count = (&mut connection).take(room).read_buf(&mut request).await?;
        match Handshake::parse(&request) {
            Ok(Some(handshake)) => break handshake,
            Ok(None) if count > 0 => tokio::task::yield_now().await,
            _ => {
                return connection
                    .write_all(REFUSAL)
                    .await
                    .and(Err(io::ErrorKind::InvalidData.into()));
            }
        }
    };
    connection.write_all(&handshake.response).await?;
    let (local, remote) = (connection.local_addr()?, connection.peer_addr()?);
    let is_local = remote.ip().is_loopback() && handshake.is_trusted(origins);
    let stream = tcp::stream(host, connection.into_std()?.into(), remote)?;
    Ok(Box::new(WebSocketFace { stream, local, remote, is_local, replies: Rc::default() }))
}

struct WebSocketFace {
    stream: Stream,
    local: SocketAddr,
    remote: SocketAddr,
    /// A page from elsewhere is a stranger, though its browser is on this machine.
    is_local: bool,
    /// What the protocol itself owes the peer.
    replies: Rc<RefCell<Vec<u8>>>,
}

impl Transport for WebSocketFace {
    fn about(&self) -> About {
        let (uri, local_uri) =
            (format!("wsclient://{}", self.remote), format!("ws://{}", self.local));
        let mut about = About::new(uri, local_uri, Framing::Stream);
        (about.properties.local, about.properties.application) = (self.is_local, true);
        About { peer: Some(self.remote.ip()), ..about }
    }

    fn start(&mut self, face: FaceId) {
        let (mut messages, replies) = (Messages::default(), Rc::clone(&self.replies));
        self.stream.start_with(face, move |input, reader| {
            let mut owed = replies.take();
            let outcome = messages.feed(input, &mut owed, |frame| reader.deliver(frame));
            if !owed.is_empty() {
                reader.report(Event::Writable);
            }
            replies.replace(owed);
            outcome
        });
    }

    fn conditions(&mut self, now: Time) -> Conditions {
        self.stream.conditions(now)
    }

    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason> {
        put_message_header(self.stream.queue(), size);
        self.stream.send(frame, size);
        Ok(())
    }

    fn flush(&mut self) -> u64 {
        if !self.stream.is_stalled() {
            self.stream.queue().append(&mut self.replies.borrow_mut());
        }
        self.stream.flush()
    }
}
