//! Checks the file, and lays the flags over it.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use pitstop_cs::{Capacity, Registry};
use pitstop_text::yaml::{Document, FileError, List};
use pitstop_wire::mgmt::route_flag;

use super::access::{Grant, Grants, Holder};
use super::checked::{Config, FaceConfig, Limits, Propagation, RouteConfig, StoreConfig};
use super::file;
use super::listen::listeners;
use super::nfd::Source;
use super::options::{Options, flag_error};
use super::values::{Network, parse_prefix, parse_uri};
use crate::control::Persistency;
use crate::engine::{Settings, TraceKeys};
use crate::keys::{Certificate, PrivateKey};
use crate::link::{Framing, Shaping};
use crate::observer::{MAX_SHADOWS, ShadowSpec};
use crate::transport::parse_remote;
use crate::uri::Group;

const FORMAT_VERSION: u64 = 1;
const MAX_KEYS_FILE: u64 = 2 << 30;

/// NFD's sample choices, which applications count on.
const DEFAULT_STRATEGIES: [(&str, &str); 3] = [
    ("/localhost", "multicast"),
    ("/localhost/nfd", "best-route"),
    ("/ndn/broadcast", "multicast"),
];

impl Config {
    /// With `resolve`, host names are looked up too, which may block.
    pub(crate) fn load(
        options: &Options,
        registry: &Registry,
        resolve: bool,
    ) -> Result<Self, FileError> {
        let Source { document, nfd } = match &options.config {
            Some(path) if !path.exists() && path.to_string_lossy().parse::<Capacity>().is_ok() => {
                let typed = path.display();
                let cause = format!(
                    "there is no file {typed}; for the store's size, give --capacity {typed}"
                );
                return Err(flag_error("config", cause));
            }
            Some(path) => Source::read(path)?,
            None => Source { document: Document::new("the defaults", String::new())?, nfd: None },
        };
        let file: file::File = document.parse()?;
        if let Some(version) = file.format_version.filter(|&version| version != FORMAT_VERSION) {
            let cause = format!("this program reads version {FORMAT_VERSION}, not {version}");
            return Err(document.error_at("format_version", cause));
        }
        let (cs, file_limits) = (file.cs.unwrap_or_default(), file.limits.unwrap_or_default());
        let mut engine = engine_limits(&file_limits);
        engine.regions = file.regions.0.into_iter().map(|region| region.0).collect();
        engine.unsolicited = cs.unsolicited;
        engine.default_hop_limit = file.default_hop_limit.map(|limit| limit.0).filter(|&l| l > 0);
        let networks = |list: List<Network>| list.0.into_iter().map(|net| net.0).collect();
        let remote = file.remote_registration.0.into_iter();
        let key =
            file.certificate.map(|path| PrivateKey::of_certificate(&options.folder().join(path)));
        let key = key.transpose().map_err(|cause| document.error_at("certificate", cause))?;
        let mut config = Config {
            id: file.id.map(|id| id.0),
            listen: listeners(file.listen, file.dashboard_peers, options, &document)?,
            store: store(cs, options, registry, &document)?,
            engine,
            faces: faces(file.faces.0, &document)?,
            routes: routes(file.routes.0, options)?,
            strategies: Vec::new(),
            allow: file.allow.map(networks),
            remote_registration: remote.map(|rule| (rule.prefix.0, networks(rule.from))).collect(),
            grants: Grants(
                file.authorize.map(|all| grants(all.0, options, &document)).transpose()?,
            ),
            key: key.map(Arc::new),
            propagate: file.propagate.map(propagation),
            readvertise_nlsr: file.readvertise_nlsr,
            limits: limits(&file_limits),
            warnings: nfd.map(|nfd| nfd.warnings).unwrap_or_default(),
        };
        config.limits.marks_congestion = file.congestion_marking.unwrap_or(true);
        config.check_links(options, &document)?;
        let for_lan = config.listen.lan.is_some().then_some(("/", "self-learning"));
        for (prefix, strategy) in DEFAULT_STRATEGIES.into_iter().chain(for_lan) {
            config
                .strategies
                .extend(parse_prefix(prefix).ok().zip(options.strategies.parse(strategy).ok()));
        }
        for (index, choice) in file.strategies.0.into_iter().enumerate() {
            let invalid = |cause| document.error_at(&format!("strategies.{index}.strategy"), cause);
            config.strategies.push((
                choice.prefix.0,
                options.strategies.parse(&choice.strategy).map_err(invalid)?,
            ));
        }
        if config.routes.len() as u64 > config.limits.routes {
            let cause = format!("more than the {} that limits.routes allows", config.limits.routes);
            return Err(document.error_at("routes", cause));
        }
        if resolve {
            config.resolve(options, &document)?;
        }
        Ok(config)
    }

    /// Gives `check` the URI of each face and route, and says where the one is that it refuses.
    fn check_uris(
        &mut self,
        options: &Options,
        document: &Document,
        mut check: impl FnMut(&mut String) -> Result<(), String>,
    ) -> Result<(), FileError> {
        for (index, face) in self.faces.iter_mut().enumerate() {
            check(&mut face.uri)
                .map_err(|e| document.error_at(&format!("faces.{index}.uri"), e))?;
        }
        let from_file = self.routes.len() - options.routes.len();
        self.routes.iter_mut().enumerate().try_for_each(|(index, route)| {
            check(&mut route.via).map_err(|cause| match index < from_file {
                true => document.error_at(&format!("routes.{index}.via"), cause),
                false => flag_error("route", cause),
            })
        })
    }

    fn check_links(&mut self, options: &Options, document: &Document) -> Result<(), FileError> {
        let groups = Vec::from_iter(self.listen.multicast.iter().map(|it| it.group));
        let has_ethernet = !self.listen.ethernet.0.is_empty()
            || groups.iter().any(|group| matches!(group, Group::Ethernet(_)));
        if has_ethernet && self.allow.is_some() {
            let cause = "it goes by IP address, so it cannot limit the Ethernet peers of `listen`";
            return Err(document.error_at("allow", cause));
        }
        self.check_uris(options, document, |uri| match Group::with_interface(uri) {
            Some((group, _)) if !groups.contains(&group) => {
                Err(format!("{uri} is a multicast face, and `listen.multicast` lacks its group"))
            }
            _ => Ok(()),
        })
    }

    fn resolve(&mut self, options: &Options, document: &Document) -> Result<(), FileError> {
        let mut canonical: HashMap<String, String> = HashMap::new();
        self.check_uris(options, document, |uri| {
            if !canonical.contains_key(uri) {
                let remote = parse_remote(uri, true).map_err(|cause| cause.to_string())?;
                canonical.insert(uri.clone(), remote.uri);
            }
            *uri = canonical[uri].clone();
            Ok(())
        })
    }
}

fn grants(
    listed: Vec<file::Grant>,
    options: &Options,
    document: &Document,
) -> Result<Vec<Grant>, FileError> {
    let grant = |(index, given): (usize, file::Grant)| {
        let invalid = |cause| document.error_at(&format!("authorize.{index}.certificate"), cause);
        let holder = match given.certificate.to_str() {
            Some("any") => Holder::Anyone,
            Some("none") => Holder::Nobody,
            _ => Holder::Key(
                Certificate::read(&options.folder().join(given.certificate)).map_err(invalid)?,
            ),
        };
        Ok(Grant { holder, privileges: given.privileges.0 })
    };
    listed.into_iter().enumerate().map(grant).collect()
}

fn store(
    cs: file::Store,
    options: &Options,
    registry: &Registry,
    document: &Document,
) -> Result<StoreConfig, FileError> {
    let eviction = cs.policy.as_deref().unwrap_or("lru");
    let mut policy =
        registry.parse_live(eviction).map_err(|cause| document.error_at("cs.policy", cause))?;
    if let Some(placement) = &cs.placement {
        let both = registry.parse_live(&format!("{eviction}+{placement}"));
        policy = both.map_err(|cause| document.error_at("cs.placement", cause))?;
    }
    if let Some(typed) = &options.policy {
        policy = registry.parse_live(typed).map_err(|cause| flag_error("policy", cause))?;
    }
    let mut shadows = Vec::new();
    for (index, typed) in cs.shadows.0.iter().chain(&options.shadows).enumerate() {
        let shadow = ShadowSpec::parse(registry, typed).map_err(|cause| match index {
            _ if index >= cs.shadows.0.len() => flag_error("shadow", cause),
            _ => document.error_at(&format!("cs.shadows.{index}"), cause),
        })?;
        // Twins would be one series twice in the metrics.
        if !shadows.contains(&shadow) && shadows.len() <= MAX_SHADOWS {
            shadows.push(shadow);
        }
    }
    if shadows.len() > MAX_SHADOWS {
        return Err(document.error_at("cs.shadows", format!("at most {MAX_SHADOWS} can run")));
    }
    let shadow_sampling = cs.shadow_sampling.map_or(1.0, |share| share.0);
    if shadow_sampling == 0.0 {
        return Err(document.error_at("cs.shadow_sampling", "must be above 0 and at most 1"));
    }
    let keys = cs.trace_keys.map(|file| read_keys(&options.folder().join(file))).transpose();
    Ok(StoreConfig {
        policy,
        capacity: options.capacity.or(cs.capacity).unwrap_or(Capacity::Entries(65536)),
        seed: cs.seed.unwrap_or(1),
        admit: cs.admit.unwrap_or(true),
        serve: cs.serve.unwrap_or(true),
        shadows,
        shadow_sampling,
        trace_keys: keys.map_err(|cause| document.error_at("cs.trace_keys", cause))?.map(Arc::new),
    })
}

fn read_keys(file: &Path) -> Result<TraceKeys, String> {
    let json = pitstop_text::read_bytes(file, MAX_KEYS_FILE).map_err(|cause| cause.to_string())?;
    serde_json::from_slice(&json).map_err(|cause| format!("{}: {cause}", file.display()))
}

fn faces(listed: Vec<file::Face>, document: &Document) -> Result<Vec<FaceConfig>, FileError> {
    let face = |(index, face): (usize, file::Face)| {
        let invalid = |key, cause| Err(document.error_at(&format!("faces.{index}.{key}"), cause));
        if face.persistency == Some(Persistency::OnDemand) {
            return invalid("persistency", "allowed: permanent, persistent");
        }
        if face.mtu.is_some() && face.uri.0.framing == Framing::Stream {
            return invalid("mtu", "only an Ethernet or a unicast UDP face has an MTU");
        }
        if face.uri.0.group.is_some() && face.reliability == Some(true) {
            return invalid(
                "reliability",
                "a multicast face has no one peer to acknowledge frames",
            );
        }
        if face.uri.0.group.is_some() && face.persistency == Some(Persistency::Persistent) {
            return invalid("persistency", "a multicast face is permanent");
        }
        Ok(FaceConfig {
            uri: face.uri.0.uri,
            persistency: face.persistency.unwrap_or(Persistency::Permanent),
            mtu: face.mtu.map(|mtu| mtu.0),
            congestion_marking: face.congestion_marking,
            reliability: face.reliability.unwrap_or(false),
            shaping: Shaping {
                delay: face.delay.map(|delay| delay.0).unwrap_or_default(),
                loss: face.loss.map_or(0.0, |loss| loss.0),
                bandwidth: face.bandwidth.map(|rate| rate.0),
            },
        })
    };
    listed.into_iter().enumerate().map(face).collect()
}

fn routes(listed: Vec<file::Route>, options: &Options) -> Result<Vec<RouteConfig>, FileError> {
    let from_file = listed.into_iter().map(|route| {
        let flags = u64::from(route.child_inherit.unwrap_or(true)) * route_flag::CHILD_INHERIT
            + u64::from(route.capture.unwrap_or(false)) * route_flag::CAPTURE;
        Ok(RouteConfig {
            prefix: route.prefix.0,
            via: route.via.0.uri,
            cost: route.cost.unwrap_or(0),
            flags,
        })
    });
    let from_flag = |typed: &str| -> Result<_, String> {
        // A prefix may hold `=`, but a URI does not.
        let (prefix, via) =
            typed.rsplit_once('=').ok_or("write PREFIX=URI, as in /video=udp://127.0.0.1:7000")?;
        Ok(RouteConfig {
            prefix: parse_prefix(prefix)?,
            via: parse_uri(via)?.uri,
            cost: 0,
            flags: route_flag::CHILD_INHERIT,
        })
    };
    let from_flags =
        options.routes.iter().map(|typed| from_flag(typed).map_err(|e| flag_error("route", e)));
    from_file.chain(from_flags).collect()
}

/// Sets `target` if the file gives a value.
macro_rules! take {
    ($($target:expr => $given:expr,)*) => {
        $(if let Some(given) = &$given { $target = given.0 as _; })*
    };
}

fn engine_limits(given: &file::Limits) -> Settings {
    let mut settings = Settings::default();
    take! {
        settings.pit.interests => given.pit_interests,
        settings.pit.bytes => given.pit_bytes,
        settings.pit.interests_per_face => given.pit_interests_per_face,
        settings.pit.bytes_per_face => given.pit_bytes_per_face,
        settings.dead_nonces => given.dead_nonces,
        settings.measurements => given.measurements,
    }
    settings
}

fn propagation(given: file::Propagate) -> Propagation {
    let mut settings = Propagation::default();
    settings.cost = given.cost.unwrap_or(settings.cost);
    take! {
        settings.timeout => given.timeout,
        settings.refresh => given.refresh,
        settings.retry => given.retry,
        settings.max_retry => given.max_retry,
    }
    settings
}

fn limits(given: &file::Limits) -> Limits {
    let mut limits = Limits::default();
    take! {
        limits.faces => given.faces,
        limits.udp_idle => given.udp_idle,
        limits.udp_mtu => given.udp_mtu,
        limits.routes => given.routes,
        limits.reassembly_bytes => given.reassembly_bytes,
        limits.send_queue => given.send_queue,
        limits.send_queues => given.send_queues,
        limits.http_connections => given.http_connections,
    }
    limits
}
