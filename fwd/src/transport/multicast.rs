//! UDP multicast faces: one for each group on each interface that has an address of its version.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::rc::{Rc, Weak};

use foldhash::HashMap;
use pitstop_cs::{Key, Time};
use pitstop_os::{Interface, Lane, Peer, UdpSocket};
use pitstop_wire::lp::Frame;

use super::datagram::{Datagrams, Receiver};
use super::host::{Event, Host, Intake, Neighbour, Task};
use super::interface::{About, Transport};
use super::listeners::Listeners;
use super::protocol::Protocol;
use crate::engine::{DropReason, FaceId, LinkType};
use crate::link::{Conditions, Framing};
use crate::uri::{Endpoint, Group, Protocol as Scheme};

pub(super) fn start(host: &Rc<Host>) -> Box<dyn Protocol> {
    Box::new(Groups { host: Rc::clone(host), members: RefCell::default() })
}

struct Groups {
    host: Rc<Host>,
    /// By group and interface index.
    members: RefCell<HashMap<(SocketAddr, u32), Weak<Member>>>,
}

/// Our own address towards a group. On IPv6 the kernel prefers the link-local one.
fn source_on(interface: &Interface, group: SocketAddr) -> Option<IpAddr> {
    let fitting = interface.addresses.iter().filter(|(ip, _)| ip.is_ipv4() == group.is_ipv4());
    let is_global = |ip: &IpAddr| !matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
    fitting.map(|(ip, _)| *ip).min_by_key(is_global)
}

impl Protocol for Groups {
    fn follow(&self, listeners: &Listeners, intake: &mut dyn Intake) {
        let (interfaces, mut members) = (self.host.interfaces(), self.members.borrow_mut());
        let mut before = std::mem::take(&mut *members);
        for wanted in &listeners.multicast {
            let Group::Udp(group) = wanted.group else { continue };
            for interface in interfaces.iter().filter(|it| it.can_multicast) {
                let key = (group, interface.index);
                if !wanted.interfaces.has(interface) || members.contains_key(&key) {
                    continue;
                }
                let known = before.get(&key).and_then(Weak::upgrade);
                if let Some(member) = known.filter(|member| member.name == interface.name) {
                    member.review(interface);
                    members.extend(before.remove_entry(&key));
                } else if interface.is_up && source_on(interface, group).is_some() {
                    let port = listeners.public_port(group);
                    match MulticastFace::new(&self.host, group, interface, wanted.link_type, port) {
                        Ok(face) => {
                            members.insert(key, Rc::downgrade(&face.member));
                            intake.open(Box::new(face));
                        }
                        Err(cause) => intake.warn(format_args!(
                            "cannot join {}: {cause}",
                            wanted.group.on(&interface.name)
                        )),
                    }
                }
            }
        }
        for member in before.values().filter_map(Weak::upgrade) {
            self.host.report(member.face.get(), Event::Gone);
        }
    }
}

struct Member {
    host: Rc<Host>,
    face: Cell<FaceId>,
    group: SocketAddr,
    index: u32,
    name: String,
    /// `None` while the interface cannot send.
    source: Cell<Option<IpAddr>>,
    /// Where a neighbour is taken to listen, which is where this router does.
    unicast_port: Option<u16>,
    hasher: RandomState,
}

impl Member {
    fn review(&self, interface: &Interface) {
        self.source.set(source_on(interface, self.group).filter(|_| interface.is_up));
        let down =
            || Event::Unreachable(io::Error::other("its interface is down or has no address"));
        self.host.report(self.face.get(), Event::Moved);
        self.host.report(self.face.get(), self.source.get().map_or_else(down, |_| Event::Up));
    }
}

impl Receiver for Weak<Member> {
    fn face_of(&self, _: &mut dyn Intake, _: Peer) -> Result<FaceId, DropReason> {
        self.upgrade().map(|member| member.face.get()).ok_or(DropReason::NotAllowed)
    }

    fn face_to(&self, _: SocketAddr) -> Option<FaceId> {
        None
    }

    fn hand_in(
        &self,
        intake: &mut dyn Intake,
        face: FaceId,
        from: Peer,
        wire: &[u8],
        _: Option<Key>,
    ) {
        let Some(member) = self.upgrade() else { return };
        let unicast = || {
            let mut address = from.address;
            address.set_port(member.unicast_port?);
            Some(Endpoint { protocol: Scheme::Udp, address }.to_string())
        };
        let (id, ip) = (member.hasher.hash_one(from.address), Some(from.address.ip()));
        intake.receive_shared(face, Neighbour { id, ip, unicast: &unicast }, wire);
    }
}

struct MulticastFace {
    member: Rc<Member>,
    link_type: LinkType,
    socket: Rc<Datagrams>,
    _reader: Task,
    retry: Option<Task>,
}

impl MulticastFace {
    fn new(
        host: &Rc<Host>,
        group: SocketAddr,
        interface: &Interface,
        link_type: LinkType,
        unicast_port: Option<u16>,
    ) -> io::Result<Self> {
        let socket = Datagrams::new(host, UdpSocket::join(group, interface.index)?)?;
        let member = Rc::new(Member {
            host: Rc::clone(host),
            face: Cell::new(FaceId(0)),
            group,
            index: interface.index,
            name: interface.name.clone(),
            source: Cell::new(source_on(interface, group)),
            unicast_port,
            hasher: RandomState::new(),
        });
        let _reader = socket.receive(Rc::downgrade(&member));
        Ok(Self { member, link_type, socket, _reader, retry: None })
    }
}

impl Transport for MulticastFace {
    fn about(&self) -> About {
        let (Member { name, index, source, .. }, mut address) =
            (&*self.member, self.socket.address());
        let group = Group::Udp(self.member.group);
        source.get().into_iter().for_each(|ip| address.set_ip(ip));
        let local_uri = Endpoint { protocol: Scheme::Udp, address }.to_string();
        // NFD drops fragments on these faces, so large packets are left to IP.
        let mut about = About::new(group.remote_uri(name), local_uri, Framing::Stream);
        about.properties.link_type = self.link_type;
        About { key: group.on(name), interface: *index, ..about }
    }

    fn start(&mut self, face: FaceId) {
        self.member.face.set(face);
    }

    fn conditions(&mut self, now: Time) -> Conditions {
        self.socket.conditions(now)
    }

    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason> {
        let (face, group) = (self.member.face.get(), self.socket.address());
        self.socket.push(face, &mut Lane::default(), group.into(), frame, size);
        Ok(())
    }

    fn flush(&mut self) -> u64 {
        self.socket.flush(self.member.face.get());
        self.socket.held()
    }

    /// A new IPv6 address cannot send for a moment, while it is checked for a twin.
    fn recover(&mut self, _: io::ErrorKind) {
        let member = Rc::clone(&self.member);
        self.retry = Some(Task::spawn(async move {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
            if member.source.get().is_some() {
                member.host.tell(member.face.get(), Event::Up);
            }
        }));
    }
}
