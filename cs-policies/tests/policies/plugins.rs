//! What policies from outside can ask for: names, free text, and a count of their failures.

use std::sync::{Arc, Mutex};

use pitstop_cs::{
    About, Candidate, Capacity, Errors, Eviction, Face, Key, KeyCache, Outcome, Parameter,
    Registry, Request, Slot, Time, try_policy,
};

type Heard = Arc<Mutex<Vec<String>>>;

/// A stack that notes the names that it hears, and fails at one of them.
#[derive(Default)]
struct Listener {
    heard: Heard,
    fails_at: String,
    stack: Vec<Slot>,
    errors: Errors,
}

impl Eviction for Listener {
    fn on_name(&mut self, name: &str) {
        self.heard.lock().unwrap().push(format!("asked {name}"));
        if name.starts_with(&self.fails_at) {
            self.errors.add(|| format!("cannot take {name}"));
        }
    }

    fn on_request(&mut self, _: &Request, _: Outcome) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.stack.pop().unwrap()
    }

    fn on_insert(&mut self, slot: Slot, content: &Candidate<'_>) {
        self.heard.lock().unwrap().push(format!("cached {}", content.name));
        self.stack.push(slot);
    }

    fn on_erase(&mut self, slot: Slot) {
        self.stack.retain(|&other| other != slot);
    }

    fn errors(&self) -> Errors {
        self.errors.clone()
    }
}

fn registry() -> (Registry, Heard) {
    let (mut registry, heard) = (Registry::builtin(), Heard::default());
    let about = About::new("listener", "").parameter(Parameter::text("fails_at", "never", ""));
    let own = heard.clone();
    registry.add_eviction(about.needs_names(), move |setup| Listener {
        heard: own.clone(),
        fails_at: setup.text("fails_at").to_string(),
        ..Listener::default()
    });
    (registry, heard)
}

fn asked(registry: &Registry, policy: &str, names: &[&str]) -> KeyCache {
    let mut cache = KeyCache::new(&registry.parse(policy).unwrap(), Capacity::Entries(5), 1);
    for name in names {
        let request = Request::new(Key(name.bytes().map(u64::from).sum()), Face(0), Time(0));
        cache.access_named(&request, name, 1, None);
    }
    cache
}

#[test]
fn a_policy_that_asks_hears_names_after_a_resize_too() {
    let (registry, heard) = registry();
    asked(&registry, "listener", &["/a", "/a"]).set_capacity(Capacity::Entries(9), Time(0));
    assert_eq!(*heard.lock().unwrap(), ["asked /a", "cached /a", "asked /a", "cached /a"]);
}

#[test]
fn only_a_policy_that_asks_needs_names_under_auto_too() {
    let needs = |policy| registry().0.parse(policy).unwrap().needs_names();
    assert!(needs("listener") && needs("auto:candidates=lru/listener"));
    assert!(!needs("lru") && !needs("auto"));
}

#[test]
fn a_text_parameter_keeps_its_case_and_its_marks_through_the_canonical_form() {
    let (registry, _) = registry();
    let canonical = registry.parse("listener:fails_at=/A%3Ab%2Bc").unwrap().canonical();
    let errors = asked(&registry, &canonical, &["/a:b+c", "/A:b+c/1"]).ledger().errors();
    assert_eq!((errors.count, errors.first.as_deref()), (1, Some("cannot take /A:b+c/1")));
}

#[test]
fn failures_outlive_the_policy_that_had_them_and_fail_the_check() {
    let (registry, _) = registry();
    let mut cache = asked(&registry, "listener:fails_at=/", &["/a", "/b"]);
    cache.set_policy(&registry.parse("lru").unwrap(), Time(0));
    assert_eq!(cache.ledger().errors().count, 2);
    let check = |policy| try_policy(&registry.parse(policy).unwrap(), 1);
    assert_eq!(check("listener"), Ok(()));
    assert!(check("listener:fails_at=/").unwrap_err().contains("cannot take /"));
}
