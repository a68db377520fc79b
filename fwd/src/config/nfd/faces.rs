//! The section `face_system`.

use pitstop_text::info::{Mistake, Node};

use super::writer::{Writer, absolute, child, is_on, line_of, list, number, quoted};
use crate::uri::NFD_SOCKET;

const LISTENER: [&str; 4] = ["listen", "port", "enable_v4", "enable_v6"];
const MULTICAST: [&str; 6] =
    ["idle_timeout", "mcast", "mcast_group", "mcast_ad_hoc", "whitelist", "blacklist"];
const USUAL_IDLE_SECONDS: u32 = 600;

pub(super) fn face_system(system: &Node, out: &mut Writer) -> Result<(), Mistake> {
    let known = ["general", "unix", "tcp", "udp", "ether", "websocket", "netdev_bound"];
    out.knows("face_system.", system, &known);
    let mut groups = Vec::new();
    for section in known.iter().filter_map(|key| child(system, key)) {
        let path = &format!("face_system.{}.", section.key);
        match section.key.as_str() {
            "general" => {
                out.knows(path, section, &["enable_congestion_marking"]);
                if !is_on(section, "enable_congestion_marking", true)? {
                    out.set("congestion_marking", false, section.line);
                }
            }
            "unix" => {
                out.knows(path, section, &["path"]);
                let socket = child(section, "path").map_or(NFD_SOCKET, |node| &node.value);
                out.add(
                    "listen",
                    format!("unix: {}", absolute(socket.as_ref())),
                    line_of(section, "path"),
                );
            }
            "tcp" => {
                out.knows(path, section, &[&LISTENER[..], &["local"]].concat());
                listener(section, 6363, out)?;
                child(section, "local").map_or(Ok(()), |local| local_addresses(local, out))?;
            }
            "udp" => {
                let own = ["unicast_mtu", "mcast_port", "mcast_group_v6", "mcast_port_v6"];
                out.knows(path, section, &[&LISTENER[..], &MULTICAST, &own].concat());
                groups.extend(udp(section, out)?);
            }
            "ether" => {
                out.knows(path, section, &[&MULTICAST[..], &["listen"]].concat());
                groups.extend(ethernet(section, child(system, "udp"), out)?);
            }
            "websocket" => {
                out.knows(path, section, &LISTENER);
                listener(section, 9696, out)?;
            }
            _ => out.knows(path, section, &[]),
        }
    }
    let heading = groups.first().map(|(_, line)| ("multicast:".to_owned(), *line));
    heading.into_iter().chain(groups).for_each(|(entry, line)| out.add("listen", entry, line));
    Ok(())
}

fn listener(section: &Node, usual_port: u32, out: &mut Writer) -> Result<(), Mistake> {
    let (port, mut addresses) = (number(section, "port", usual_port)?, Vec::new());
    for (key, any) in [("enable_v4", "0.0.0.0"), ("enable_v6", "[::]")] {
        addresses.extend(is_on(section, key, true)?.then(|| format!("{any}:{port}")));
    }
    if is_on(section, "listen", true)? {
        out.add(
            "listen",
            format!("{}: {}", section.key, list(addresses)),
            line_of(section, "port"),
        );
    }
    Ok(())
}

/// Lines for `listen.multicast`.
type Groups = Vec<(String, usize)>;

fn udp(section: &Node, out: &mut Writer) -> Result<Groups, Mistake> {
    listener(section, 6363, out)?;
    // To NFD, 0 means never.
    let idle = Some(number(section, "idle_timeout", USUAL_IDLE_SECONDS)?).filter(|&idle| idle > 0);
    out.add(
        "limits",
        format!("udp_idle: {}s", idle.unwrap_or(u32::MAX)),
        line_of(section, "idle_timeout"),
    );
    if let Some(mtu) = child(section, "unicast_mtu") {
        out.add("limits", format!("udp_mtu: {}", quoted(&mtu.value)), mtu.line);
    }
    let address = |key, usual| child(section, key).map_or(usual, |node| node.value.as_str());
    let v4 = format!(
        "udp4://{}:{}",
        address("mcast_group", "224.0.23.170"),
        number(section, "mcast_port", 56363)?
    );
    let v6 = format!(
        "udp6://[{}]:{}",
        address("mcast_group_v6", "ff02::1234"),
        number(section, "mcast_port_v6", 56363)?
    );
    groups(section, &[(v4, "mcast_group"), (v6, "mcast_group_v6")])
}

fn ethernet(section: &Node, udp: Option<&Node>, out: &mut Writer) -> Result<Groups, Mistake> {
    if is_on(section, "listen", true)? {
        out.add("listen", format!("ethernet: {}", quoted("*")), section.line);
    }
    let idle = |section| number(section, "idle_timeout", USUAL_IDLE_SECONDS);
    if idle(section)? != udp.map_or(Ok(USUAL_IDLE_SECONDS), idle)? {
        let cause = "face_system.ether.idle_timeout is ignored: that of udp holds for Ethernet too";
        out.warn(child(section, "idle_timeout").unwrap_or(section), cause.to_owned());
    }
    let group = child(section, "mcast_group").map(|node| format!("ether://[{}]", node.value));
    groups(section, &[(group.unwrap_or("ether".to_owned()), "mcast_group")])
}

/// `each` has a group's URI, and the key that it is from.
fn groups(section: &Node, each: &[(String, &str)]) -> Result<Groups, Mistake> {
    let mut chosen = child(section, "whitelist").map_or(Ok(vec!["*".to_owned()]), patterns)?;
    if !is_on(section, "mcast", true)? || chosen.is_empty() {
        return Ok(Vec::new());
    }
    let excluded = child(section, "blacklist").map_or(Ok(Vec::new()), patterns)?;
    chosen.extend(excluded.iter().map(|pattern| format!("not {pattern}")));
    let ad_hoc = if is_on(section, "mcast_ad_hoc", false)? { ", ad_hoc: true" } else { "" };
    let entry = |(uri, key): &(String, &str)| {
        (
            format!("  - {{group: {}, interfaces: {}{ad_hoc}}}", quoted(uri), list(&chosen)),
            line_of(section, key),
        )
    };
    Ok(each.iter().map(entry).collect())
}

fn patterns(list: &Node) -> Result<Vec<String>, Mistake> {
    let pattern = |node: &Node| {
        let text = match node.key.as_str() {
            "*" => "*",
            "ifname" | "ether" | "subnet" => &node.value,
            other => {
                return Err((
                    node.line,
                    format!("{}.{other}: allowed: *, ifname, ether, subnet", list.key),
                ));
            }
        };
        let checked = text.parse::<crate::transport::Pattern>().map_err(|cause| (node.line, cause));
        checked.map(|_| text.to_owned())
    };
    list.children.iter().map(pattern).collect()
}

fn local_addresses(local: &Node, out: &mut Writer) -> Result<(), Mistake> {
    out.knows("face_system.tcp.local.", local, &["whitelist", "blacklist"]);
    let mut networks = Vec::new();
    for (key, word, usual) in
        [("whitelist", "", vec!["*".to_owned()]), ("blacklist", "not ", Vec::new())]
    {
        for pattern in child(local, key).map_or(Ok(usual), patterns)? {
            let subnets =
                if pattern == "*" { vec!["0.0.0.0/0", "::/0"] } else { vec![pattern.as_str()] };
            networks.extend(subnets.into_iter().map(|subnet| format!("{word}{subnet}")));
        }
    }
    out.add("listen", format!("tcp_local: {}", list(networks)), local.line);
    Ok(())
}
