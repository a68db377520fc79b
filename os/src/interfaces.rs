//! The machine's network interfaces.

use std::ffi::CStr;
use std::io;
use std::net::IpAddr;
use std::os::fd::AsRawFd;

use socket2::{Domain, Socket, Type};

use super::options::check;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interface {
    pub index: u32,
    pub name: String,
    /// Only an interface that carries Ethernet frames has one.
    pub mac: Option<[u8; 6]>,
    pub mtu: usize,
    /// It is switched on, and has a carrier.
    pub is_up: bool,
    pub can_multicast: bool,
    /// Each with the length of its subnet's prefix.
    pub addresses: Vec<(IpAddr, u8)>,
}

/// Those of this thread's namespace, without loopback.
pub fn interfaces() -> io::Result<Vec<Interface>> {
    let probe = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    let (mut first, mut all) = (std::ptr::null_mut(), Vec::new());
    // SAFETY: `first` is a live pointer for it to set.
    check(unsafe { libc::getifaddrs(&mut first) })?;
    // SAFETY: each link of the list is null or valid until the list is freed, below.
    let entries =
        std::iter::successors(unsafe { first.as_ref() }, |it| unsafe { it.ifa_next.as_ref() });
    for entry in entries.filter(|entry| entry.ifa_flags & libc::IFF_LOOPBACK as u32 == 0) {
        // SAFETY: the entry is from `getifaddrs`, and not yet freed.
        unsafe { add(&mut all, entry, &probe) };
    }
    // SAFETY: the list is from `getifaddrs`, and nothing borrows from it any more.
    unsafe { libc::freeifaddrs(first) };
    Ok(all)
}

/// The list has every interface's link before any of the addresses.
///
/// # Safety
/// The pointers in `entry` must be as `getifaddrs` left them.
unsafe fn add(all: &mut Vec<Interface>, entry: &libc::ifaddrs, probe: &Socket) {
    // SAFETY: an entry always has a name.
    let label = unsafe { CStr::from_ptr(entry.ifa_name) };
    let has = |flag: i32| entry.ifa_flags & flag as u32 != 0;
    // SAFETY: both are null, or addresses of the family that they state.
    let (address, mask) = unsafe { (ip_at(entry.ifa_addr), ip_at(entry.ifa_netmask)) };
    let text = label.to_string_lossy();
    // An IPv4 address can have a label such as `eth0:1`.
    let name = text.split(':').next().unwrap_or_default();
    if let Some((address, mask)) = address.zip(mask) {
        let length = match mask {
            IpAddr::V4(mask) => mask.to_bits().count_ones(),
            IpAddr::V6(mask) => mask.to_bits().count_ones(),
        };
        let owner = all.iter_mut().find(|interface| interface.name == name);
        return owner.map_or((), |owner| owner.addresses.push((address, length as u8)));
    }
    // SAFETY: the only other entries are links, whose address is null or a `sockaddr_ll`.
    let link = unsafe { entry.ifa_addr.cast::<libc::sockaddr_ll>().as_ref() };
    let ethernet = link.filter(|link| (link.sll_hatype, link.sll_halen) == (libc::ARPHRD_ETHER, 6));
    all.push(Interface {
        // SAFETY: `label` is a live C string.
        index: unsafe { libc::if_nametoindex(label.as_ptr()) },
        name: name.to_owned(),
        mac: ethernet.and_then(|link| link.sll_addr.first_chunk().copied()),
        mtu: mtu(probe, label).unwrap_or_default(),
        is_up: has(libc::IFF_UP) && has(libc::IFF_RUNNING),
        can_multicast: has(libc::IFF_MULTICAST),
        addresses: Vec::new(),
    });
}

/// # Safety
/// `address` is null, or points to a whole address of the family that it states.
unsafe fn ip_at(address: *const libc::sockaddr) -> Option<IpAddr> {
    // SAFETY: by the caller's promise, for the family and then for the type that it names.
    unsafe {
        Some(match address.as_ref()?.sa_family.into() {
            libc::AF_INET => {
                address.cast::<libc::sockaddr_in>().read().sin_addr.s_addr.to_ne_bytes().into()
            }
            libc::AF_INET6 => address.cast::<libc::sockaddr_in6>().read().sin6_addr.s6_addr.into(),
            _ => return None,
        })
    }
}

fn mtu(probe: &Socket, name: &CStr) -> io::Result<usize> {
    // SAFETY: all zeros is a valid `ifreq`.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    let letters = name.to_bytes().iter().take(libc::IFNAMSIZ - 1);
    request.ifr_name.iter_mut().zip(letters).for_each(|(to, &letter)| *to = letter as _);
    // SAFETY: this call reads the name of a live `ifreq`, and sets the field that is read after it.
    unsafe {
        check(libc::ioctl(probe.as_raw_fd(), libc::SIOCGIFMTU as _, &raw mut request))?;
        Ok(request.ifr_ifru.ifru_mtu.max(0) as usize)
    }
}
