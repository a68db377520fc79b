//! Ethernet faces, unicast and multicast. They belong to an interface's name, so a permanent one
//! waits for its interface to come back.

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::{Rc, Weak};

use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_os::Interface;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::Frame;

use super::ethernet_port::{Arrival, Port};
use super::host::{Event, Host, Intake, Neighbour, Task};
use super::interface::{About, Transport};
use super::listeners::Listeners;
use super::protocol::{Connecting, Opened, Protocol, Remote};
use crate::engine::{DropReason, FaceId, LinkType};
use crate::link::{Conditions, Framing};
use crate::uri::{EthernetUri, Group, Mac};

pub(super) fn parse(typed: &str, _: bool) -> Result<Remote, String> {
    let uri: EthernetUri = typed.parse()?;
    Ok(Remote::new(uri.to_string(), Framing::Datagrams))
}

pub(super) fn start(host: &Rc<Host>) -> Box<dyn Protocol> {
    let (devices, listed, is_denied) = Default::default();
    Box::new(Ethernet { host: Rc::clone(host), devices, listed, is_denied })
}

struct Ethernet {
    host: Rc<Host>,
    /// By name. One lasts while it has a face, or is among the `listed`.
    devices: RefCell<HashMap<String, Weak<Device>>>,
    listed: RefCell<Vec<Rc<Device>>>,
    /// It has been said that the router lacks the right.
    is_denied: Cell<bool>,
}

impl Ethernet {
    fn device(&self, name: &str) -> io::Result<Rc<Device>> {
        let mut devices = self.devices.borrow_mut();
        if let Some(device) = devices.get(name).and_then(Weak::upgrade) {
            return Ok(device);
        }
        let (accepts, faces, attached) = Default::default();
        let (host, name) = (Rc::clone(&self.host), name.to_owned());
        let device = Rc::new(Device { host, name: name.clone(), accepts, faces, attached });
        device.review()?;
        devices.retain(|_, device| device.strong_count() > 0);
        devices.insert(name, Rc::downgrade(&device));
        Ok(device)
    }

    fn serve(
        &self,
        interface: &Interface,
        listeners: &Listeners,
        intake: &mut dyn Intake,
    ) -> io::Result<Option<Rc<Device>>> {
        let groups = listeners.multicast.iter().filter_map(|wanted| match wanted.group {
            Group::Ethernet(mac) if interface.can_multicast && wanted.interfaces.has(interface) => {
                Some((mac, wanted.link_type))
            }
            _ => None,
        });
        let (groups, accepts) = (Vec::from_iter(groups), listeners.ethernet.has(interface));
        if groups.is_empty() && !accepts {
            return Ok(None);
        }
        let device = self.device(&interface.name)?;
        if accepts && !device.accepts.replace(true) {
            tracing::info!("listening on dev://{}", interface.name);
        }
        for (mac, link_type) in groups {
            if interface.is_up && !device.faces.borrow().contains_key(&mac) {
                device.attached.borrow().iter().try_for_each(|it| it.port.join(mac))?;
                intake.open(device.face(mac, link_type));
            }
        }
        Ok(Some(device))
    }

    fn complain(&self, intake: &mut dyn Intake, name: &str, cause: &io::Error) {
        if cause.kind() != io::ErrorKind::PermissionDenied {
            intake.warn(format_args!("cannot use Ethernet on {name}: {cause}"));
        } else if !self.is_denied.replace(true) {
            tracing::warn!("{cause}; the router runs on without it");
        }
    }
}

impl Protocol for Ethernet {
    fn channels(&self) -> Vec<String> {
        let listed = self.listed.borrow();
        listed.iter().filter(|it| it.accepts.get()).map(|it| format!("dev://{}", it.name)).collect()
    }

    fn follow(&self, listeners: &Listeners, intake: &mut dyn Intake) {
        let devices = Vec::from_iter(self.devices.borrow().values().filter_map(Weak::upgrade));
        for device in &devices {
            device.review().unwrap_or_else(|cause| self.complain(intake, &device.name, &cause));
        }
        let mut listed = Vec::new();
        for interface in self.host.interfaces().iter().filter(|it| it.mac.is_some()) {
            match self.serve(interface, listeners, intake) {
                Ok(device) => listed.extend(device),
                Err(cause) => self.complain(intake, &interface.name, &cause),
            }
        }
        let is_listed = |device: &&Rc<Device>| listed.iter().any(|it| Rc::ptr_eq(it, device));
        devices.iter().filter(|device| !is_listed(device)).for_each(|it| it.accepts.set(false));
        self.listed.replace(listed);
    }

    fn open(&self, uri: &str) -> Opened {
        let EthernetUri { mac, interface } = uri.parse().map_err(io::Error::other)?;
        Ok(self.device(&interface)?.face(mac, LinkType::PointToPoint))
    }

    /// A command is told at once of an interface that is not there.
    fn connect(&self, uri: &str) -> Option<Connecting> {
        let name = uri.parse::<EthernetUri>().ok()?.interface;
        if self.host.interfaces().iter().any(|it| it.name == name && it.mac.is_some()) {
            return None;
        }
        let cause = io::Error::other(format!("there is no Ethernet interface {name}"));
        Some(Box::pin(std::future::ready(Err(cause))))
    }
}

struct Attached {
    interface: Interface,
    port: Rc<Port>,
    _reader: Task,
}

struct Device {
    host: Rc<Host>,
    name: String,
    accepts: Cell<bool>,
    /// By the address of the peer or the group.
    faces: RefCell<HashMap<Mac, FaceId>>,
    /// `None` while there is no such interface.
    attached: RefCell<Option<Attached>>,
}

impl Device {
    fn face(self: &Rc<Self>, mac: Mac, link_type: LinkType) -> Box<dyn Transport> {
        Box::new(EthernetFace { device: Rc::clone(self), face: FaceId(0), mac, link_type })
    }

    /// Catches up with the interface, and tells the faces.
    fn review(self: &Rc<Self>) -> io::Result<()> {
        let (interfaces, attached) = (self.host.interfaces(), &mut *self.attached.borrow_mut());
        let found = interfaces.iter().find(|it| it.name == self.name && it.mac.is_some());
        let tell = |event: &dyn Fn(Mac) -> Event| {
            self.faces.borrow().iter().for_each(|(mac, face)| self.host.report(*face, event(*mac)));
        };
        if attached.as_ref().map(|it| &it.interface) == found {
            return Ok(());
        }
        if attached.take_if(|it| found.is_none_or(|now| now.index != it.interface.index)).is_some()
        {
            let failure = || Event::Failed(io::Error::other("its interface has gone"));
            tell(&|mac| if mac.is_multicast() { Event::Gone } else { failure() });
            self.faces.borrow_mut().retain(|mac, _| !mac.is_multicast());
        }
        let Some(interface) = found.cloned() else { return Ok(()) };
        let is_up = interface.is_up;
        match attached {
            Some(attached) => attached.interface = interface,
            None => {
                let (port, this) = (Port::open(&self.host, interface.index)?, Rc::downgrade(self));
                let _reader = port.receive(move |intake, arrival| {
                    if let Some(this) = this.upgrade() {
                        this.sort(intake, arrival);
                    }
                });
                *attached = Some(Attached { interface, port, _reader });
            }
        }
        tell(&|_| Event::Moved);
        let down = || Event::Unreachable(io::Error::other("its interface is down"));
        tell(&|_| if is_up { Event::Up } else { down() });
        Ok(())
    }

    fn sort(self: &Rc<Self>, intake: &mut dyn Intake, Arrival { to, from, payload }: Arrival<'_>) {
        let known = self.faces.borrow().get(if to.is_multicast() { &to } else { &from }).copied();
        if to.is_multicast() {
            let uri = || EthernetUri { mac: from, interface: self.name.clone() }.to_string();
            let id = from.0.iter().fold(0, |id, &byte| id << 8 | u64::from(byte));
            let neighbour = Neighbour { id, ip: None, unicast: &|| self.accepts.get().then(uri) };
            return known.map_or((), |face| intake.receive_shared(face, neighbour, payload));
        }
        let face = match known {
            Some(face) => Ok(face),
            None if self.accepts.get() => intake.accept(self.face(from, LinkType::PointToPoint)),
            None => Err(DropReason::NotAllowed),
        };
        match face {
            Ok(face) => intake.receive(face.into(), payload, None),
            Err(reason) => self.host.report(FaceId(0), Event::Lost(reason, 1)),
        }
    }
}

struct EthernetFace {
    device: Rc<Device>,
    face: FaceId,
    mac: Mac,
    link_type: LinkType,
}

impl Transport for EthernetFace {
    fn about(&self) -> About {
        let uri = EthernetUri { mac: self.mac, interface: self.device.name.clone() };
        let ((remote, local), attached) = (uri.split(), self.device.attached.borrow());
        let interface = attached.as_ref().map(|attached| &attached.interface);
        let mut about = About::new(remote, local, Framing::Datagrams);
        about.properties.link_type = self.link_type;
        About {
            key: uri.to_string(),
            interface: interface.map_or(0, |it| it.index),
            max_mtu: interface.map_or(MAX_PACKET_SIZE, |it| it.mtu),
            can_recover: !self.mac.is_multicast(),
            starts_down: !interface.is_some_and(|it| it.is_up),
            ..about
        }
    }

    fn start(&mut self, face: FaceId) {
        self.face = face;
        self.device.faces.borrow_mut().insert(self.mac, face);
    }

    fn conditions(&mut self, now: Time) -> Conditions {
        self.device.attached.borrow().as_ref().map(|it| it.port.conditions(now)).unwrap_or_default()
    }

    fn send(&mut self, frame: &Frame<'_>, _: usize) -> Result<(), DropReason> {
        let attached = self.device.attached.borrow();
        let Attached { interface, port, .. } = attached.as_ref().ok_or(DropReason::SendFailed)?;
        port.push(self.face, [self.mac, Mac(interface.mac.unwrap_or_default())], frame)
    }

    fn flush(&mut self) -> u64 {
        self.device.attached.borrow().iter().for_each(|attached| attached.port.flush());
        0
    }
}

impl Drop for EthernetFace {
    fn drop(&mut self) {
        let mut faces = self.device.faces.borrow_mut();
        if faces.get(&self.mac) == Some(&self.face) {
            faces.remove(&self.mac);
        }
    }
}
