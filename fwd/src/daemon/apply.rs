//! Puts a config into effect, at the start and on reload.

use std::collections::HashSet;

use pitstop_cs::{Capacity, PolicySpec};
use pitstop_wire::Name;
use pitstop_wire::mgmt::origin;
use tracing::{error, info, warn};

use super::router::Router;
use crate::config::Config;
use crate::control::Persistency;
use crate::engine::FaceId;
use crate::link::Shaping;
use crate::observer::Basis;
use crate::rib::Route;
use crate::uri::{Endpoint, Protocol};

impl Router {
    pub(super) fn reload(&mut self, mut config: Config) {
        if config.listen != self.config.listen {
            warn!("a change to `listen` takes a restart");
            config.listen = self.config.listen.clone();
        }
        let fixed =
            |c: &Config| (c.limits.reassembly_bytes, c.limits.http_connections, c.store.seed);
        if fixed(&config) != fixed(&self.config) {
            warn!("a change to `reassembly_bytes`, `http_connections` or `seed` takes a restart");
            (config.limits.reassembly_bytes, config.limits.http_connections, config.store.seed) =
                fixed(&self.config);
        }
        let old = std::mem::replace(&mut self.config, config);
        self.apply_config(Some(&old));
        info!("config reloaded");
    }

    /// Faces and content stay; routes and strategies that only `old` had are taken back.
    pub(super) fn apply_config(&mut self, old: Option<&Config>) {
        self.turn(|router| {
            router.links.queues.limits = router.config.limits;
            router.engine.reconfigure(&router.config.engine);
            router.apply_store();
            router.apply_strategies(old);
            router.apply_faces(old);
            router.apply_routes(old);
            router.route_to_management();
            router.close_unwelcome_faces();
            let latest = router.links.now + router.config.limits.udp_idle;
            router.next_idle_check = router.next_idle_check.map(|check| check.min(latest));
        });
    }

    fn apply_store(&mut self) {
        let config = &self.config.store;
        let store = self.engine.store_mut();
        (store.admit, store.serve) = (config.admit, config.serve);
        self.shadows.clone_from(&config.shadows);
        self.change_store(Some(config.policy.clone()), Some(config.capacity));
    }

    /// No cached packet is lost, beyond what a smaller capacity must evict.
    pub(super) fn change_store(&mut self, policy: Option<PolicySpec>, capacity: Option<Capacity>) {
        let (store, now) = (self.engine.store_mut(), self.links.now);
        if let Some(capacity) = capacity.filter(|&capacity| capacity != store.ledger().capacity()) {
            store.set_capacity(capacity, now);
        }
        if let Some(policy) = policy.filter(|policy| policy != store.ledger().spec()) {
            store.set_policy(&policy, now);
        }
        info!(
            "content store: {}, capacity {}",
            store.ledger().spec().as_typed(),
            store.ledger().capacity()
        );
        self.update_shadows();
    }

    pub(super) fn update_shadows(&mut self) {
        let (store, shadows, now) = (&self.config.store, self.shadows.clone(), self.links.now);
        let capacity = self.engine.store().ledger().capacity();
        let basis = Basis { capacity, seed: store.seed, sampling: store.shadow_sampling };
        self.links.tap.tell(move |observer| observer.set_shadows(shadows, basis, now));
    }

    fn apply_strategies(&mut self, old: Option<&Config>) {
        for (prefix, _) in old.iter().flat_map(|old| &old.strategies) {
            self.engine.unset_strategy(prefix);
        }
        for (prefix, choice) in &self.config.strategies {
            self.engine.set_strategy(prefix, choice.clone());
        }
    }

    fn apply_faces(&mut self, old: Option<&Config>) {
        let listed: HashSet<Endpoint> =
            self.config.faces.iter().map(|f| self.config.endpoints[&f.uri]).collect();
        let default_mtu = self.config.limits.udp_mtu;
        let once_listed =
            old.iter().flat_map(|old| old.faces.iter().map(|face| old.endpoints[&face.uri]));
        for endpoint in once_listed.filter(|endpoint| !listed.contains(endpoint)) {
            if let Some(&face) = self.by_endpoint.get(&endpoint) {
                self.set_link(face, default_mtu, true, Shaping::default());
            }
        }
        for index in 0..self.config.faces.len() {
            let config = &self.config.faces[index];
            let (mtu, persistency) = (config.mtu.unwrap_or(default_mtu), config.persistency);
            let (marking, shaping) = (config.congestion_marking, config.shaping);
            if let Some(face) = self.configured_face(self.config.endpoints[&config.uri]) {
                self.update_face(face, |link| link.persistency = persistency);
                self.set_link(face, mtu, marking, shaping);
            }
        }
    }

    fn set_link(&mut self, face: FaceId, mtu: usize, marking: bool, shaping: Shaping) {
        self.update_face(face, |link| {
            link.mtu = if link.is_udp() { mtu } else { link.mtu };
            link.marker.enabled = marking;
        });
        self.shape_face(face, shaping);
    }

    /// The face to `endpoint`, opened or made permanent if need be.
    fn configured_face(&mut self, endpoint: Endpoint) -> Option<FaceId> {
        if let Some(&face) = self.by_endpoint.get(&endpoint) {
            if self.links.faces.get(&face)?.persistency == Persistency::OnDemand {
                self.update_face(face, |link| link.persistency = Persistency::Permanent);
            }
            return Some(face);
        }
        match endpoint.protocol {
            Protocol::Tcp => Some(self.open_tcp_face(endpoint.address, Persistency::Permanent)),
            Protocol::Udp => {
                let opened = self.open_udp_face(endpoint.address, Persistency::Permanent);
                opened.inspect_err(|cause| error!("cannot open a face to {endpoint}: {cause}")).ok()
            }
        }
    }

    fn apply_routes(&mut self, old: Option<&Config>) {
        let mut current: HashSet<(Name, Endpoint)> = HashSet::new();
        for index in 0..self.config.routes.len() {
            let endpoint = self.config.endpoints[&self.config.routes[index].via];
            let Some(face) = self.configured_face(endpoint) else { continue };
            let config = &self.config.routes[index];
            let route = Route {
                face,
                origin: origin::STATIC,
                cost: config.cost,
                flags: config.flags,
                expiry: None,
            };
            self.rib.register(&config.prefix, route);
            current.insert((config.prefix.clone(), endpoint));
        }
        let Some(old) = old else { return };
        for route in &old.routes {
            let key = (route.prefix.clone(), old.endpoints[&route.via]);
            if let Some(&face) = self.by_endpoint.get(&key.1).filter(|_| !current.contains(&key)) {
                self.rib.unregister(&route.prefix, face, origin::STATIC);
            }
        }
    }

    fn close_unwelcome_faces(&mut self) {
        let unwelcome = self.links.faces.iter().filter(|(_, link)| {
            link.persistency == Persistency::OnDemand
                && link.endpoint.is_some_and(|peer| !self.config.allows(peer.address.ip()))
        });
        for face in unwelcome.map(|(face, _)| *face).collect::<Vec<_>>() {
            self.close_face(face, "`allow` no longer has its address");
        }
    }

    fn route_to_management(&mut self) {
        let now = self.links.now;
        let [local, remote] =
            ["localhost", "localhop"].map(|scope| Name::root().child(scope).child("nfd"));
        self.engine.add_next_hop(now, &local, FaceId::INTERNAL, 0, &mut self.links);
        if self.config.remote_registration.is_empty() {
            self.engine.remove_next_hop(&remote, FaceId::INTERNAL);
        } else {
            self.engine.add_next_hop(now, &remote, FaceId::INTERNAL, 0, &mut self.links);
        }
    }
}
