//! Checks `listen`, and lays its flags over it.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use pitstop_text::yaml::{Document, FileError, List};

use super::listen_keys as keys;
use super::options::{Options, flag_error};
use super::values::{HTTP_PORT, HttpPeer, InterfacePattern, Listen, parse_mode};
use crate::engine::LinkType;
use crate::transport::{Interfaces, Lan, Listeners, LocalAddresses, Multicast};
use crate::uri::{DEFAULT_PORT, listen_address};

const MAX_HTTP_PEERS: usize = 64;

fn interfaces(listed: List<InterfacePattern>) -> Interfaces {
    Interfaces(listed.0.into_iter().map(|pattern| pattern.0).collect())
}

pub(super) fn listeners(
    file: Option<keys::Listeners>,
    dashboard_peers: List<HttpPeer>,
    options: &Options,
    document: &Document,
) -> Result<Listeners, FileError> {
    let chosen_by_flag =
        !options.udp.is_empty() || !options.tcp.is_empty() || options.unix.is_some();
    let automatic = file.is_none() && !chosen_by_flag;
    let file = file.unwrap_or_default();
    let addresses = |flag, typed: &[String], listed: List<Listen>| match typed {
        [] if automatic => Ok(vec![
            (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(),
            (Ipv6Addr::LOCALHOST, DEFAULT_PORT).into(),
        ]),
        [] => Ok(listed.0.into_iter().map(|address| address.0).collect()),
        _ => typed
            .iter()
            .map(|t| listen_address(t, DEFAULT_PORT).map_err(|e| flag_error(flag, e)))
            .collect(),
    };
    let http = options.http.as_deref().map(|typed| listen_address(typed, HTTP_PORT)).transpose();
    let mode = file.unix_mode.as_deref().map_or(Ok(0o666), parse_mode);
    let multicast = file.multicast.0.into_iter().map(|keys::Multicast(wanted)| Multicast {
        group: wanted.group.0,
        interfaces: wanted.interfaces.map_or_else(Interfaces::all, interfaces),
        link_type: if wanted.ad_hoc { LinkType::AdHoc } else { LinkType::MultiAccess },
    });
    let mut listeners = Listeners {
        udp: addresses("udp", &options.udp, file.udp)?,
        tcp: addresses("tcp", &options.tcp, file.tcp)?,
        tcp_local: LocalAddresses(
            file.tcp_local.map(|all| all.0.into_iter().map(|it| it.0).collect()),
        ),
        websocket: file.websocket.0.into_iter().map(|address| address.0).collect(),
        websocket_origins: file.websocket_origins.0.into_iter().map(|origin| origin.0).collect(),
        ethernet: interfaces(file.ethernet),
        multicast: multicast.collect(),
        lan: None,
        unix: options.unix.clone().or(file.unix.map(|path| socket_path(options.folder(), &path))),
        unix_mode: mode.map_err(|cause| document.error_at("listen.unix_mode", cause))?,
        http: http
            .map_err(|cause| flag_error("http", cause))?
            .or(file.http.map(|address| address.0)),
        http_peers: dashboard_peers.0.into_iter().map(|peer| peer.0).collect(),
        automatic,
    };
    if listeners.unix.as_deref().is_some_and(|path| socket2::SockAddr::unix(path).is_err()) {
        let cause = "the path of a Unix socket has at most 107 bytes";
        return Err(match options.unix {
            Some(_) => flag_error("unix", cause),
            None => document.error_at("listen.unix", cause),
        });
    }
    if listeners.http_peers.len() > if listeners.http.is_some() { MAX_HTTP_PEERS } else { 0 } {
        let cause =
            format!("it takes `listen.http` or --http, and at most {MAX_HTTP_PEERS} addresses");
        return Err(document.error_at("dashboard_peers", cause));
    }
    let typed = options.lan.iter().map(|typed| typed.parse().map_err(|e| flag_error("lan", e)));
    let lan = Some(Interfaces(typed.collect::<Result<_, _>>()?)).filter(|it| !it.0.is_empty());
    open_to_lan(&mut listeners, lan.unwrap_or(interfaces(file.lan)));
    Ok(listeners)
}

/// Adds both UDP groups, and the listeners that the neighbours then turn to.
fn open_to_lan(listeners: &mut Listeners, interfaces: Interfaces) {
    if interfaces.0.is_empty() {
        return;
    }
    let groups = ["udp4", "udp6"].into_iter().flat_map(str::parse);
    let link_type = LinkType::MultiAccess;
    listeners.multicast.extend(groups.map(|group| Multicast {
        group,
        interfaces: interfaces.clone(),
        link_type,
    }));
    let mut udp: Vec<SocketAddr> = vec![
        (Ipv4Addr::UNSPECIFIED, DEFAULT_PORT).into(),
        (Ipv6Addr::UNSPECIFIED, DEFAULT_PORT).into(),
    ];
    if listeners.udp.iter().any(|own| !own.ip().is_loopback()) {
        udp.clear();
    } else {
        listeners.udp.retain(|own| own.port() != DEFAULT_PORT);
    }
    listeners.lan = Some(Lan { interfaces, udp });
}

/// Relative to the config's folder, or after `~` to the home folder.
fn socket_path(folder: &Path, typed: &Path) -> PathBuf {
    let at_home = typed.strip_prefix("~").ok().zip(std::env::home_dir());
    at_home.map_or_else(|| folder.join(typed), |(rest, home)| home.join(rest))
}
