//! Memory under a flood, on each kind of face.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::time::Duration;

use anyhow::{Context, ensure};
use pitstop_client::Connection;
use pitstop_fwd::engine::FaceId;
use pitstop_os::{Namespace, UdpSocket};
use pitstop_wire::InterestBuilder;
use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::ControlParameters;

use super::Bench;
use super::load::{Link, Shape, prefix};
use super::meter::megabytes;
use super::subject::{Forwarder, Setup, Subject};
use crate::table::Table;

const FLOOD: u64 = 1_000_000;
/// Few enough for a socket buffer of the usual size.
const BURST: u64 = 100;
const UDP_GROUP: (Ipv4Addr, u16) = (Ipv4Addr::new(224, 0, 23, 170), 56363);
const ETHERNET_GROUP: [u8; 6] = [1, 0, 0x5e, 0, 0x17, 0xaa];

#[derive(Clone, Copy)]
enum Way {
    Udp,
    WebSocket,
    UdpMulticast,
    Ethernet,
    EthernetMulticast,
}

/// It reads nothing, so whatever it is sent piles up.
enum Flooder {
    Frames(Box<Connection>),
    WebSocket(TcpStream, Vec<u8>),
}

impl Flooder {
    fn send(&mut self, interest: &[u8]) {
        match self {
            Self::Frames(connection) => connection.sender.send(&Headers::default(), interest),
            // A short binary message, with a mask of zeros.
            Self::WebSocket(_, queue) => {
                queue.extend([0x82, 0x80 | interest.len() as u8, 0, 0, 0, 0].iter().chain(interest))
            }
        }
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        match self {
            Self::Frames(connection) => connection.flush(),
            Self::WebSocket(stream, queue) => Ok(stream.write_all(&std::mem::take(queue))?),
        }
    }
}

fn websocket(address: &str) -> anyhow::Result<Flooder> {
    let mut stream = TcpStream::connect(address)?;
    stream.set_nodelay(true)?;
    stream.write_all(
        b"GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
          Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
    )?;
    let response = BufReader::new(&stream).lines().next().transpose()?.unwrap_or_default();
    ensure!(response.contains("101"), "the router refused a WebSocket");
    Ok(Flooder::WebSocket(stream, Vec::new()))
}

impl Bench {
    pub(super) fn flood(&self, out: &mut impl Write) -> anyhow::Result<()> {
        let headings = ["pending", "refused", "served on another face", "lost there", "peak MB"];
        let mut table = Table::new(
            [format!("{FLOOD} Interests over")].into_iter().chain(headings.map(String::from)),
        );
        let has_namespaces = Namespace::new().is_ok();
        for (label, way, link) in [
            ("UDP", Way::Udp, Link::Loopback),
            ("WebSocket", Way::WebSocket, Link::Loopback),
            ("UDP multicast", Way::UdpMulticast, Link::Veth),
            ("Ethernet", Way::Ethernet, Link::Veth),
            ("Ethernet multicast", Way::EthernetMulticast, Link::Veth),
        ] {
            if link == Link::Loopback || has_namespaces {
                table.row([label.to_owned()].into_iter().chain(self.flood_over(way, link)?));
            }
        }
        table.write(out)?;
        if !has_namespaces {
            writeln!(
                out,
                "Multicast and Ethernet are left out: they take root, or `unshare -rn`."
            )?;
        }
        Ok(())
    }

    fn flooder(&self, way: Way, subject: &mut Subject) -> anyhow::Result<Flooder> {
        let router = subject.router.as_mut().context("it is a Pitstop router")?;
        let (site, load) = (&subject.site, &subject.site.load);
        // Its multicast faces open once the kernel has seen the link's carrier.
        while !matches!(way, Way::Udp | Way::WebSocket)
            && router.ask(Connection::faces)?.iter().filter(|face| face.multi_access).count() < 2
        {
            ensure!(!crate::interrupt::requested(), "interrupted");
            std::thread::sleep(Duration::from_millis(10));
        }
        let connection = match way {
            Way::WebSocket => {
                let listeners = router.ask(Connection::status)?.listeners;
                let address = listeners.iter().find_map(|uri| uri.strip_prefix("ws://"));
                return websocket(address.context("it has no WebSocket listener")?);
            }
            Way::Udp => self.udp_client(subject.address)?,
            Way::UdpMulticast => {
                let (index, group) = (load.interface(&site.devices[0])?.index, UDP_GROUP.into());
                let socket = load.make(|| Ok(UdpSocket::join(group, index)?))?;
                Connection::over_udp(socket, Some(group.into()), group)
            }
            Way::Ethernet => site.ethernet(0, None)?,
            Way::EthernetMulticast => site.ethernet(0, Some(ETHERNET_GROUP))?,
        };
        Ok(Flooder::Frames(Box::new(connection)))
    }

    /// One neighbour sends Interests with hour-long lifetimes that nobody answers, to a router
    /// whose store is full, while another neighbour goes on fetching.
    fn flood_over(&self, way: Way, link: Link) -> anyhow::Result<Vec<String>> {
        let forwarder = Forwarder::Pitstop(Setup { has_all_faces: true, ..Setup::LRU });
        let mut subject = self.start(forwarder, Shape { window: 1, link, ..Shape::MISS })?;
        let (mut flooder, silent) = (self.flooder(way, &mut subject)?, prefix(1));
        let router = subject.router.as_mut().context("it is a Pitstop router")?;
        let route = ControlParameters::default().name(silent.clone()).face_id(FaceId::NULL.0);
        router.ask(|control| control.command("rib/register", &route))?;
        subject.load.run(|exchanges, _| exchanges >= Setup::LRU.capacity)?;

        let (mut served, mut lost) = (0, 0);
        for number in 0..FLOOD {
            let name = silent.child(number.to_be_bytes());
            let interest = InterestBuilder::new(name.view()).nonce(number as u32);
            flooder.send(&interest.lifetime(Duration::from_secs(3600)).build());
            if number % BURST == BURST - 1 {
                flooder.flush()?;
                let stretch = subject.load.run(|exchanges, _| exchanges >= 1)?;
                (served, lost) = (served + stretch.exchanges, lost + stretch.lost);
            }
        }
        let status = router.ask(Connection::status)?;
        let counts =
            [status.pit_entries, status.drops["pit_full"], served, lost].map(|it| it.to_string());
        Ok(counts.into_iter().chain([format!("{:.0}", megabytes(subject.pid, "VmHWM:"))]).collect())
    }
}
