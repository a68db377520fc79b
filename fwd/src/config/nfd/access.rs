//! The sections `general`, `authorizations` and `rib`. The router is never more open than NFD would
//! be: what restricts access is enforced, or is an error.

use pitstop_text::info::{Mistake, Node};

use super::writer::{Writer, child, is_on, line_of, list, number};

pub(super) fn general(section: &Node, out: &mut Writer) -> Result<(), Mistake> {
    out.knows("general.", section, &["user", "group"]);
    for (key, table, own) in
        [("user", "/etc/passwd", pitstop_os::user()), ("group", "/etc/group", pitstop_os::group())]
    {
        let Some(node) = child(section, key) else { continue };
        let table = std::fs::read_to_string(table).unwrap_or_default();
        let mut rows = table.lines().map(|row| Vec::from_iter(row.split(':')));
        if !rows.any(|row| row[0] == node.value && row.get(2) == Some(&own.to_string().as_str())) {
            let name = &node.value;
            let cause =
                format!("general.{key}: Pitstop does not change its {key}; start it as {name:?}");
            return Err((node.line, cause));
        }
    }
    Ok(())
}

fn grant(out: &mut Writer, certificate: &str, privileges: &[&str], line: usize) {
    out.add(
        "authorize",
        format!("- {{certificate: {certificate}, privileges: {}}}", list(privileges)),
        line,
    );
}

pub(super) fn authorizations(section: Option<&Node>, out: &mut Writer) -> Result<(), Mistake> {
    const MODULES: [&str; 4] = ["faces", "fib", "cs", "strategy-choice"];
    let Some(section) = section.filter(|section| !section.children.is_empty()) else {
        let cause = "with no `authorizations`, nobody may change faces, the FIB, the store or \
                     strategies, as in NFD";
        out.warnings.push((0, cause.to_owned()));
        grant(out, "none", &MODULES, 0);
        return Ok(());
    };
    for entry in &section.children {
        let parts = child(entry, "certfile").zip(child(entry, "privileges"));
        let Some((file, privileges)) = parts.filter(|_| entry.key == "authorize") else {
            let cause =
                "authorizations: each entry is `authorize`, with `certfile` and `privileges`";
            return Err((entry.line, cause.to_owned()));
        };
        out.knows("authorize.", entry, &["certfile", "privileges"]);
        if let Some(odd) = privileges
            .children
            .iter()
            .find(|it| !MODULES.contains(&it.key.as_str()) || !it.value.is_empty())
        {
            return Err((
                odd.line,
                format!("privileges: allowed, one to a line: {}", MODULES.join(", ")),
            ));
        }
        let certificate =
            if file.value == "any" { "any".to_owned() } else { out.beside_config(&file.value) };
        grant(
            out,
            &certificate,
            &Vec::from_iter(privileges.children.iter().map(|it| it.key.as_str())),
            file.line,
        );
    }
    Ok(())
}

/// Whether a validator is there, which must then accept everything.
fn trusts_all(rib: &Node, key: &str, instead: &str) -> Result<bool, Mistake> {
    let Some(validator) = child(rib, key) else { return Ok(false) };
    let is_any = |anchor: &Node| child(anchor, "type").is_some_and(|kind| kind.value == "any");
    if validator.children.iter().any(|node| node.key == "trust-anchor" && is_any(node)) {
        return Ok(true);
    }
    let cause = format!(
        "rib.{key}: Pitstop cannot enforce a validator other than `trust-anchor {{ type any }}`; \
         a router.yaml can limit this with {instead}"
    );
    Err((validator.line, cause))
}

pub(super) fn rib(section: Option<&Node>, out: &mut Writer) -> Result<(), Mistake> {
    let section = section.cloned().unwrap_or_default();
    let (local, announcements) = ("localhost_security", "prefix_announcement_validation");
    let (remote, gateway, nlsr) =
        ("localhop_security", "auto_prefix_propagate", "readvertise_nlsr");
    out.knows("rib.", &section, &[local, announcements, remote, gateway, nlsr]);
    for (key, privilege, what) in [
        (local, "rib", "nobody may register a route"),
        (announcements, "announcements", "no announcement becomes a route"),
    ] {
        if !trusts_all(&section, key, &format!("`authorize` and the privilege `{privilege}`"))? {
            out.warn(&section, format!("with no rib.{key}, {what}, as in NFD"));
            grant(out, "none", &[privilege], section.line);
        }
    }
    if trusts_all(&section, remote, "`remote_registration`")? {
        let rule = format!("- {{prefix: /, from: {}}}", list(["0.0.0.0/0", "::/0"]));
        out.add("remote_registration", rule, line_of(&section, remote));
    }
    if let Some(node) = child(&section, gateway) {
        let keys = [
            ("cost", "cost", "", 15),
            ("timeout", "timeout", "ms", 10_000),
            ("refresh_interval", "refresh", "s", 25),
            ("base_retry_wait", "retry", "s", 50),
            ("max_retry_wait", "max_retry", "s", 3600),
        ];
        out.knows("rib.auto_prefix_propagate.", node, &keys.map(|(theirs, ..)| theirs));
        for (theirs, ours, unit, usual) in keys {
            out.add(
                "propagate",
                format!("{ours}: {}{unit}", number(node, theirs, usual)?),
                line_of(node, theirs),
            );
        }
    }
    if is_on(&section, nlsr, false)? {
        out.set("readvertise_nlsr", true, line_of(&section, nlsr));
    }
    Ok(())
}
