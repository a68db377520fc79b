//! The sections `forwarder` and `tables`.

use pitstop_text::info::Node;

use super::writer::{Writer, child, quoted};

pub(super) fn forwarder(section: &Node, out: &mut Writer) {
    out.knows("forwarder.", section, &["default_hop_limit"]);
    if let Some(node) = child(section, "default_hop_limit") {
        out.set("default_hop_limit", quoted(&node.value), node.line);
    }
}

pub(super) fn tables(section: &Node, out: &mut Writer) {
    let store = [
        ("cs_max_packets", "capacity"),
        ("cs_policy", "policy"),
        ("cs_unsolicited_policy", "unsolicited"),
    ];
    let known =
        [&store.map(|(theirs, _)| theirs)[..], &["strategy_choice", "network_region"]].concat();
    out.knows("tables.", section, &known);
    for (node, ours) in
        store.iter().filter_map(|(theirs, ours)| child(section, theirs).zip(Some(ours)))
    {
        let value = if node.value == "priority_fifo" { "priority-fifo" } else { &node.value };
        out.add("cs", format!("{ours}: {}", quoted(value)), node.line);
    }
    let listed = |key| child(section, key).into_iter().flat_map(|list| &list.children);
    for node in listed("strategy_choice") {
        let mut strategy = node.value.as_str();
        if strategy.split('/').nth(4) == Some("access") {
            strategy = "best-route";
            out.warn(
                node,
                format!("Pitstop has no strategy `access`, so {} gets {strategy}", node.key),
            );
        }
        let entry = format!("- {{prefix: {}, strategy: {}}}", quoted(&node.key), quoted(strategy));
        out.add("strategies", entry, node.line);
    }
    for node in listed("network_region") {
        for name in [&node.key, &node.value].into_iter().filter(|name| !name.is_empty()) {
            out.add("regions", format!("- {}", quoted(name)), node.line);
        }
    }
}
