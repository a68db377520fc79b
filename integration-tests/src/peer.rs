//! A bare NDN peer, which sends whatever bytes a test wants.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use pitstop_wire::lp::{Frame, NackReason};
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record};
use pitstop_wire::{Component, Data, DataBuilder, Interest, InterestBuilder, Name, tlv};

use crate::{PATIENCE, Router};

pub fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn nonce() -> u32 {
    static LATEST: AtomicU32 = AtomicU32::new(0);
    LATEST.fetch_add(1, Relaxed)
}

/// An Interest with a new nonce, which outlasts any test.
pub fn interest(name: &Name) -> InterestBuilder<'_> {
    InterestBuilder::new(name.view()).nonce(nonce()).lifetime(Duration::from_secs(3600))
}

/// A read with a timeout is not restarted after a signal, such as that of a child's exit.
fn uninterrupted<T>(mut read: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match read() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            other => return other,
        }
    }
}

/// One frame as it came.
#[derive(Debug)]
pub struct Received(pub Vec<u8>);

impl Received {
    pub fn frame(&self) -> Frame<'_> {
        Frame::parse(&self.0).unwrap()
    }

    pub fn nack(&self) -> Option<NackReason> {
        self.frame().headers.nack
    }

    #[track_caller]
    pub fn interest(&self) -> Interest<'_> {
        assert_eq!(self.nack(), None);
        Interest::parse(self.frame().payload).expect("an Interest")
    }

    #[track_caller]
    pub fn data(&self) -> Data<'_> {
        assert_eq!(self.nack(), None);
        Data::parse(self.frame().payload).expect("Data")
    }
}

enum Socket {
    /// With where it sends, which for a listener is where it last heard from.
    Datagrams(UdpSocket, Option<SocketAddr>),
    /// Any connected stream socket reads and writes alike.
    Stream(UnixStream, Vec<u8>),
}

pub struct Peer(Socket);

impl Peer {
    /// A local application.
    pub fn app(router: &Router) -> Self {
        Self::over(UnixStream::connect(router.socket()).unwrap())
    }

    /// A peer on the router's `udp4`, `udp6`, `tcp4` or `tcp6` listener.
    pub fn connect(router: &Router, scheme: &str) -> Self {
        let address = router.address(scheme);
        match scheme {
            "udp4" => Self::udp("127.0.0.1").toward(address),
            "udp6" => Self::udp("::1").toward(address),
            _ => Self::over(TcpStream::connect(address).unwrap()),
        }
    }

    pub fn over(stream: impl Into<OwnedFd>) -> Self {
        let stream = UnixStream::from(stream.into());
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(Socket::Stream(stream, Vec::new()))
    }

    /// A UDP socket on a free port of `ip`.
    pub fn udp(ip: &str) -> Self {
        let socket = UdpSocket::bind((ip, 0)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(Socket::Datagrams(socket, None))
    }

    /// Makes a UDP peer send to `remote`, and hear nobody else.
    #[must_use]
    pub fn toward(self, remote: SocketAddr) -> Self {
        let Socket::Datagrams(socket, _) = self.0 else { panic!("not a UDP peer") };
        socket.connect(remote).unwrap();
        Self(Socket::Datagrams(socket, Some(remote)))
    }

    /// The canonical URI of a UDP peer.
    pub fn uri(&self) -> String {
        let Socket::Datagrams(socket, _) = &self.0 else { panic!("not a UDP peer") };
        let address = socket.local_addr().unwrap();
        format!("udp{}://{address}", if address.is_ipv4() { 4 } else { 6 })
    }

    pub fn send(&mut self, bytes: &[u8]) {
        match &mut self.0 {
            Socket::Datagrams(socket, remote) => {
                _ = socket.send_to(bytes, remote.unwrap()).unwrap()
            }
            Socket::Stream(stream, _) => stream.write_all(bytes).unwrap(),
        }
    }

    /// The next frame, or `None` if the stream was closed.
    pub fn try_receive(&mut self) -> Option<Received> {
        let mut buffer = [0; 16 << 10];
        match &mut self.0 {
            Socket::Datagrams(socket, remote) => {
                let (size, from) =
                    uninterrupted(|| socket.recv_from(&mut buffer)).expect("a datagram");
                *remote = Some(from);
                Some(Received(buffer[..size].to_vec()))
            }
            Socket::Stream(stream, held) => loop {
                if let Some(size) = tlv::element_size(held).filter(|&n| n <= held.len() as u64) {
                    return Some(Received(held.drain(..size as usize).collect()));
                }
                match uninterrupted(|| stream.read(&mut buffer)) {
                    Ok(0) => return None,
                    Err(error) if error.kind() == ErrorKind::ConnectionReset => return None,
                    read => held.extend(&buffer[..read.expect("a frame")]),
                }
            },
        }
    }

    #[track_caller]
    pub fn receive(&mut self) -> Received {
        self.try_receive().expect("the stream was closed")
    }

    pub fn ask(&mut self, uri: &str) {
        self.send(&interest(&name(uri)).build());
    }

    /// Asks, and returns the next frame.
    pub fn fetch(&mut self, uri: &str) -> Received {
        self.ask(uri);
        self.receive()
    }

    /// Answers the next Interest, and returns its name.
    pub fn serve(&mut self, content: &[u8]) -> String {
        let asked = self.receive();
        self.send(&DataBuilder::new(asked.interest().name).content(content).build());
        asked.interest().name.to_string()
    }

    /// Checks that a request from here reaches `producer`, and that the answer comes back.
    #[track_caller]
    pub fn fetch_from(&mut self, producer: &mut Peer, uri: &str) {
        self.ask(uri);
        assert_eq!(producer.serve(b"content"), uri);
        assert_eq!(self.receive().data().name.to_string(), uri);
    }

    /// Sends a signed command, such as `rib/register` or a whole name like `/localhop/...`.
    pub fn command(&mut self, verb: &str, parameters: ControlParameters) -> ControlResponse {
        let scope = if verb.starts_with('/') { "" } else { "/localhost/nfd/" };
        let name = name(&format!("{scope}{verb}")).child(parameters.to_vec());
        self.express_command(&interest(&name).signed(nonce().into(), 1).build())
    }

    /// Sends a command that is encoded already, and checks the reply's name and digest.
    pub fn express_command(&mut self, wire: &[u8]) -> ControlResponse {
        self.send(wire);
        let reply = self.receive();
        assert_eq!(reply.data().name, Interest::parse(wire).unwrap().name);
        assert_eq!(reply.data().has_valid_digest(), Some(true));
        ControlResponse::parse(reply.data().content).unwrap()
    }

    /// Sends a command that must succeed.
    #[track_caller]
    pub fn must(&mut self, verb: &str, parameters: ControlParameters) -> ControlParameters {
        let response = self.command(verb, parameters);
        assert_eq!(response.code, 200, "{verb}: {}", response.text);
        response.body.unwrap()
    }

    /// Registers a prefix, and returns this peer's face id.
    pub fn register(&mut self, prefix: &str) -> u64 {
        self.must("rib/register", ControlParameters::default().name(name(prefix))).face_id.unwrap()
    }

    /// Every segment of the dataset at this path under `/localhost/nfd`.
    pub fn dataset(&mut self, path: &str) -> Vec<u8> {
        let (base, mut content) = (name(&format!("/localhost/nfd/{path}")), Vec::new());
        self.send(&interest(&base).can_be_prefix(true).must_be_fresh(true).build());
        for segment in 0.. {
            let reply = self.receive();
            let (data, length) = (reply.data(), base.view().len());
            assert_eq!(
                data.name.get(length + 1).unwrap().number(Component::SEGMENT),
                Some(segment)
            );
            content.extend(data.content);
            if data.final_block == data.name.last() {
                break;
            }
            let version = data.name.prefix(length + 1).to_name();
            self.send(&interest(&version.with_number(Component::SEGMENT, segment + 1)).build());
        }
        content
    }

    pub fn records<R: Record>(&mut self, path: &str) -> Vec<R> {
        R::parse_all(&self.dataset(path)).unwrap()
    }
}
