//! Checks the file, and lays the flags over it.

use std::collections::HashMap;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pitstop_cs::{Capacity, Registry};
use pitstop_text::yaml::{Document, FileError, List};
use pitstop_wire::mgmt::route_flag;

use super::checked::{Config, FaceConfig, Limits, RouteConfig, StoreConfig};
use super::file;
use super::options::Options;
use super::values::{HTTP_PORT, Network, parse_mode, parse_prefix, parse_uri};
use crate::control::Persistency;
use crate::engine::{Settings, TraceKeys};
use crate::link::{Framing, Shaping};
use crate::observer::{MAX_SHADOWS, ShadowSpec};
use crate::transport::{Listeners, parse_remote};
use crate::uri::{DEFAULT_PORT, listen_address};

const FORMAT_VERSION: u64 = 1;
const MAX_KEYS_FILE: u64 = 2 << 30;

/// NFD's sample choices, which applications count on.
const DEFAULT_STRATEGIES: [(&str, &str); 3] = [
    ("/localhost", "multicast"),
    ("/localhost/nfd", "best-route"),
    ("/ndn/broadcast", "multicast"),
];

fn flag_error(flag: &str, cause: impl std::fmt::Display) -> FileError {
    FileError::new(format!("--{flag}: {cause}"))
}

impl Config {
    /// With `resolve`, host names are looked up too, which may block.
    pub(crate) fn load(
        options: &Options,
        registry: &Registry,
        resolve: bool,
    ) -> Result<Self, FileError> {
        let document = match &options.config {
            Some(path) if !path.exists() && path.to_string_lossy().parse::<Capacity>().is_ok() => {
                let typed = path.display();
                let cause = format!(
                    "there is no file {typed}; for the store's size, give --capacity {typed}"
                );
                return Err(flag_error("config", cause));
            }
            Some(path) => Document::read(path)?,
            None => Document::new("the defaults", String::new())?,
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
        let mut config = Config {
            id: file.id.map(|id| id.0),
            listen: listeners(file.listen, options, &document)?,
            store: store(cs, options, registry, &document)?,
            engine,
            faces: faces(file.faces.0, &document)?,
            routes: routes(file.routes.0, options)?,
            strategies: Vec::new(),
            allow: file.allow.map(networks),
            remote_registration: remote.map(|rule| (rule.prefix.0, networks(rule.from))).collect(),
            limits: limits(&file_limits),
        };
        for (prefix, strategy) in DEFAULT_STRATEGIES {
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

    fn resolve(&mut self, options: &Options, document: &Document) -> Result<(), FileError> {
        let from_file = self.routes.len() - options.routes.len();
        let faces =
            self.faces.iter_mut().enumerate().map(|(at, face)| (&mut face.uri, "faces", at, "uri"));
        let routes = self
            .routes
            .iter_mut()
            .enumerate()
            .map(|(at, route)| (&mut route.via, "routes", at, "via"));
        let mut canonical: HashMap<String, String> = HashMap::new();
        for (uri, list, index, key) in faces.chain(routes) {
            if !canonical.contains_key(uri) {
                let remote = parse_remote(uri, true).map_err(|cause| match list {
                    "routes" if index >= from_file => flag_error("route", cause),
                    _ => document.error_at(&format!("{list}.{index}.{key}"), cause),
                })?;
                canonical.insert(uri.clone(), remote.uri);
            }
            *uri = canonical[uri].clone();
        }
        Ok(())
    }
}

fn listeners(
    file: Option<file::Listeners>,
    options: &Options,
    document: &Document,
) -> Result<Listeners, FileError> {
    let chosen_by_flag =
        !options.udp.is_empty() || !options.tcp.is_empty() || options.unix.is_some();
    let automatic = file.is_none() && !chosen_by_flag;
    let file = file.unwrap_or_default();
    let addresses = |flag, typed: &[String], listed: List<super::values::Listen>| match typed {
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
    let listeners = Listeners {
        udp: addresses("udp", &options.udp, file.udp)?,
        tcp: addresses("tcp", &options.tcp, file.tcp)?,
        unix: options.unix.clone().or(file.unix.map(|path| socket_path(folder(options), &path))),
        unix_mode: mode.map_err(|cause| document.error_at("listen.unix_mode", cause))?,
        http: http
            .map_err(|cause| flag_error("http", cause))?
            .or(file.http.map(|address| address.0)),
        automatic,
    };
    if listeners.unix.as_deref().is_some_and(|path| socket2::SockAddr::unix(path).is_err()) {
        let cause = "the path of a Unix socket has at most 107 bytes";
        return Err(match options.unix {
            Some(_) => flag_error("unix", cause),
            None => document.error_at("listen.unix", cause),
        });
    }
    Ok(listeners)
}

fn folder(options: &Options) -> &Path {
    options.config.as_deref().and_then(Path::parent).unwrap_or("".as_ref())
}

/// Relative to the config's folder, or after `~` to the home folder.
fn socket_path(folder: &Path, typed: &Path) -> PathBuf {
    let at_home = typed.strip_prefix("~").ok().zip(std::env::home_dir());
    at_home.map_or_else(|| folder.join(typed), |(rest, home)| home.join(rest))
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
    let keys = cs.trace_keys.map(|file| read_keys(&folder(options).join(file))).transpose();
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
            return invalid("mtu", "only a UDP face has an MTU");
        }
        Ok(FaceConfig {
            uri: face.uri.0.uri,
            persistency: face.persistency.unwrap_or(Persistency::Permanent),
            mtu: face.mtu.map(|mtu| mtu.0),
            congestion_marking: face.congestion_marking.unwrap_or(true),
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
