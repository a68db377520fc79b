use pitstop_cs::{Capacity, Registry, Surroundings};
use proptest::prelude::*;

fn canonical(text: &str) -> String {
    Registry::builtin().parse(text).unwrap().canonical()
}

#[test]
fn the_canonical_form_spells_out_defaults_and_placement() {
    assert_eq!(canonical("lru"), "lru+lce");
    assert_eq!(canonical("lru+prob"), "lru+prob:p=0.5");
    let expected = "a2lfu:alpha=0.4:rho=0.2:q=1:gamma=0.9:period=4+lce";
    assert_eq!(canonical("a2lfu:rho=.20:alpha=0.4"), expected);
}

#[test]
fn case_and_underscores_do_not_matter_but_the_typed_form_is_kept() {
    let registry = Registry::builtin();
    let spec = registry.parse("PIT_Repl:Count-Hits=False").unwrap();
    assert_eq!(spec, registry.parse("pit-repl:count_hits=false+lce").unwrap());
    assert_eq!(spec.as_typed(), "PIT_Repl:Count-Hits=False");
    assert_eq!(canonical("A²LFU"), canonical("a2lfu"));
}

#[test]
fn the_spellings_of_other_tools_are_accepted() {
    for (theirs, ours) in [
        ("S3FIFO", "s3-fifo"),
        ("WTinyLFU", "w-tinylfu"),
        ("LFU_DA", "lfuda"),
        ("RAND+PROB_CACHE", "random+probcache"),
        ("IN_CACHE_LFU+RAND_BERNOULLI", "lfu+prob"),
        ("LRU+CL4M", "lru+betweenness"),
        ("LRU+RAND_CHOICE", "lru+random-choice"),
        ("nfd::cs::priority_fifo", "priority-fifo"),
        ("ns3::ndn::cs::Lru", "lru"),
        ("auto:candidates=s3fifo/picrepl", "auto:candidates=s3-fifo/pi-crepl"),
    ] {
        assert_eq!(canonical(theirs), canonical(ours));
    }
}

#[test]
fn ccep_brings_its_own_placement_unless_another_is_named() {
    assert!(canonical("ccep").contains("+ccep"));
    assert!(canonical("ccep+lce").ends_with("+lce"));
}

#[test]
fn only_pi_crepls_learned_model_is_marked_as_pitstops() {
    let label = |text| Registry::builtin().parse(text).unwrap().label(text);
    assert_eq!(label("PI_CREPL+lcd"), "PI_CREPL+lcd (Pitstop's model)");
    assert_eq!(["pi-crepl:model=fixed", "lru"].map(label), ["pi-crepl:model=fixed", "lru"]);
}

#[test]
fn a_setting_that_cannot_take_effect_is_named() {
    let network = Surroundings::new(Capacity::Entries(100));
    let mut bare = Surroundings::new(Capacity::Entries(10));
    (bare.has_other_routers, bare.sizes_differ, bare.has_fetch_times) = (false, false, false);
    let said = |text, around| Registry::builtin().parse(text).unwrap().caveats(around).concat();
    for (text, words, is_always) in [
        ("lru+lcd", "the placement lcd has no effect", false),
        ("lru+ccep", "the placement ccep has no effect", false),
        ("ccep:eviction=far-stays", "eviction has no effect", false),
        ("gdsf:cost=latency", "without fetch times", false),
        ("gds:cost=packets", "sizes are equal", false),
        ("lru-genaco", "it is just lru", false),
        ("lru-genaco:candidates=5:time_weight=1", "time_weight has no effect", false),
        ("a2lfu:q=2", "q has no effect", true),
        ("a2lfu:period=0:gamma=0.5", "gamma has no effect", true),
        ("asc:detect=false:eps=1", "eps has no effect", true),
        ("pi-crepl:keep_reward=1:evict_reward=2", "keep_reward and evict_reward have no", true),
        ("pi-crepl:model=fixed:fade=0.5", "fade has no effect", true),
    ] {
        assert!(said(text, &bare).contains(words), "{text}: {}", said(text, &bare));
        assert_eq!(said(text, &network).contains(words), is_always, "{text}");
    }
    for text in ["lru+prob", "ccep", "a2lfu:q=1.0:gamma=0.5", "pi-crepl:fade=0.5", "asc:eps=1"] {
        assert_eq!(said(text, &bare), "", "{text}");
    }
}

#[test]
fn autos_candidates_take_parameters() {
    let text = canonical("auto:candidates=lru/pit-repl@history=2");
    assert!(text.starts_with("auto:candidates=lru/pit-repl@count_hits=true@history=2:"), "{text}");
}

#[test]
fn every_default_is_valid_and_every_canonical_form_parses_to_itself() {
    let registry = Registry::builtin();
    for eviction in registry.evictions() {
        for placement in registry.placements() {
            let spec = registry.parse(&format!("{}+{}", eviction.name, placement.name)).unwrap();
            assert_eq!(registry.parse(&spec.canonical()), Ok(spec.clone()));
            assert_eq!(spec.needs_future(), eviction.name.starts_with("belady"));
        }
    }
}

#[test]
fn an_error_names_the_fault_and_lists_what_is_allowed() {
    for (text, complaint) in [
        ("lur", "unknown policy \"lur\"; the policies are pit-repl, pi-crepl,"),
        ("", "unknown policy \"\""),
        ("lcd", "lru+lcd"),
        ("lru+all", "unknown placement \"all\"; the placements are lce, lcd,"),
        ("lru+lcd+lce", "more than one placement"),
        ("lru,fifo", "one policy is expected"),
        ("lru:size=1", "unknown parameter \"size\" of lru; it takes none"),
        ("a2lfu:alfa=1", "it takes alpha, rho, q, gamma, period"),
        ("a2lfu:alpha=1.5", "alpha of a2lfu must be a number from 0 to 1, not \"1.5\""),
        ("a2lfu:alpha=NaN", "from 0 to 1"),
        ("a2lfu:alpha", "from 0 to 1, not \"\""),
        ("a2lfu:alpha=0:alpha=1", "given twice"),
        ("pi-crepl:model=best", "learned or fixed"),
        ("pit-repl:history=1.5", "a whole number from 0 to 1024"),
        ("auto:candidates=lru/auto", "cannot run auto"),
        ("auto:candidates=belady", "cannot run belady"),
        (&format!("auto:candidates={}lru", "lru/".repeat(16)), "1 to 16"),
        ("\u{1b}[2J", "\"\\u{1b}[2J\""),
    ] {
        let error = Registry::builtin().parse(text).unwrap_err().to_string();
        assert!(error.contains(complaint), "{text}: {error}");
    }
}

proptest! {
    #[test]
    fn whatever_parses_has_a_canonical_form_without_commas(
        text in "(auto|a2lfu|lru|é)(:(candidates|alpha|q|)=?(lru|/|@|q=|-0|0.5|1e2|,){0,3}){0,2}(\\+prob)?",
    ) {
        let registry = Registry::builtin();
        if let Ok(spec) = registry.parse(&text) {
            prop_assert!(!spec.canonical().contains(','));
            prop_assert_eq!(registry.parse(&spec.canonical()), Ok(spec));
        }
    }
}
