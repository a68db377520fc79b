use serde_json::json;

use super::*;

fn named(format: &str) -> Options {
    Options { format: Some(TopologyFormat::named(format).unwrap()), largest_piece: false }
}

/// Each link as the names of its ends, in order.
fn pairs(topology: &Topology) -> Vec<String> {
    let pair = |link: &Link| {
        let mut ends = [link.a, link.b].map(|end| topology.nodes[end].name.as_str());
        ends.sort_unstable();
        ends.join("-")
    };
    let mut pairs: Vec<_> = topology.links.iter().map(pair).collect();
    pairs.sort();
    pairs
}

#[track_caller]
fn assert_warns(text: &str, expected: &str) -> Topology {
    let topology = parse(text).unwrap();
    assert!(topology.warnings.concat().contains(expected), "{:?}", topology.warnings);
    topology
}

#[test]
fn gml_and_node_link_json_have_graphml_s_attributes() {
    let gml = "Creator \"x\"\n# note\ngraph [ label \"g\"\n node [ id 7 label \"A &amp; B\" \
        graphics [ x 9 y 45 w 1 ] ]\n node [ id 8 label \"b\" ]\n edge [ source 7 target 8 \
        weight 3 delay_ms 10 loss 0.02 LinkSpeedRaw 1.0E6 ] ]";
    let link = json!({"source": 7, "target": "b", "weight": 3, "delay": "10ms", "loss": 0.02, "bw_mbps": 1});
    let nodes = json!([{"id": 7, "name": "A & B", "pos": [9, 45]}, {"id": "b"}]);
    let by_key = |key: &str| format!("{:#}", json!({"graph": {}, "nodes": nodes, key: [link]}));
    for text in [gml.to_owned(), by_key("links"), by_key("edges")] {
        let topology = parse(&text).unwrap();
        assert_eq!(topology.links, [described(3)], "{text}");
        assert_eq!(names(&topology, |node| node.position == Some((9.0, 45.0))), ["A & B"]);
    }
    let by_place = r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0, "delay": 5}]}"#;
    assert_eq!(pairs(&assert_warns(by_place, "\"delay\" was ignored")), ["a-b"]);
}

#[test]
fn sndlib_has_a_bandwidth_only_where_it_has_a_unit() {
    let native = "?SNDlib native format; type: network; version: 1.0\nMETA (\n unit = MBITPERSEC\n)\n\
        NODES (\n a ( 9.0 45.0 )\n b\n)\nLINKS (\n L1 ( a b ) 1.00 0.00 2.00 0.00 ( 40.00 3.00 )\n)\n\
        ADMISSIBLE_PATHS (\n D1 (\n P_0 ( L1 )\n )\n)\n";
    let xml = "<network xmlns='x'><meta><unit>MBITPERSEC</unit></meta><networkStructure><nodes>\
        <node id='a'><coordinates><x>9</x><y>45</y></coordinates></node><node id='b'/></nodes><links>\
        <link><source>a</source><target>b</target><preInstalledModule><capacity>1</capacity>\
        </preInstalledModule></link></links></networkStructure>\
        <demands><demand><source>b</source><target>b</target></demand></demands></network>";
    for text in [native, xml] {
        let topology = parse(text).unwrap();
        assert_eq!(topology.links, [Link { bandwidth: Some(1_000_000), ..Link::new(0, 1) }]);
        assert_eq!(topology.nodes[0].position, Some((9.0, 45.0)));
        assert_eq!(parse(text.replace("MBITPERSEC", "X")).unwrap().links, [Link::new(0, 1)]);
    }
}

#[test]
fn brite_has_delays_and_bandwidths_and_must_be_whole() {
    let text = "Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman): 2\0\n\nNodes: ( 2 )\n\
        5\t1\t2\t1\t1\t-1\tRT_NODE\n6\t3\t4\t1\t1\t-1\tRT_NODE\n\nEdges: ( 1 ):\n";
    let topology = parse(format!("{text}0\t5\t6\t3000.0\t10.0\t1.0\t-1\t-1\tE_RT\tU\n")).unwrap();
    assert_eq!(topology.links, [Link { loss: None, ..described(1) }]);
    assert!(parse(text).unwrap_err().contains("line 8: 1 are announced here but 0 follow"));
}

#[test]
fn rocketfuel_s_numbers_are_what_the_file_s_name_says() {
    let text = "A,+X1 B,+X2 7\nB,+X2 A,+X1 7\nB,+X2 London3 0.5\n";
    let delay = |name, options| parse_with(name, text, options).unwrap().links[0].delay;
    assert_eq!(delay("1221.latencies.intra", Options::default()), Some(Duration::from_millis(7)));
    assert_eq!(delay("x", named("rocketfuel-latencies")), Some(Duration::from_millis(7)));
    assert_eq!(delay("weights.intra", Options::default()), None);
    let topology = assert_warns(text, "read as weights");
    let costs: Vec<_> = topology.links.iter().map(|link| topology.cost_as_given(link)).collect();
    assert_eq!(json!(costs).to_string(), "[7,0.5]");

    let map =
        "-9 =a.example r1\n1 @A,+X + bb\t(2) &1 -> <2> <3> {-9} =r1 r0\n2 @? (1) -> <1> =r2! r0\n";
    assert_eq!(pairs(&parse(map).unwrap()), ["1-2", "1-3"]);
}

#[test]
fn a_matrix_may_have_names_costs_or_one_triangle() {
    for text in [
        "0,1,0\n1,0,1\n0,1,0\n",
        "0,1,2\n0,1,0\n1,0,1\n0,1,0\n",
        "0,1,0,\n1,0,1,\n0,1,0,\n",
        "[0 1 0;\n 1 0 1;\n 0 1 0];\n",
        "3\n0 1 0\n0 0 1\n0 0 0\n",
        "[[0. 1. 0.]\n [1. 0. 1.]\n [0. 1. 0.]]\n",
        "[[0, 2, inf],\n [2, 0, 2.5],\n [inf, 2.5, 0]]\n",
        ",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n",
        "0 1 2\n0 0 1 0\n1 1 0 1\n2 0 1 0\n",
    ] {
        let topology = parse(text).unwrap();
        assert_eq!(
            (pairs(&topology), topology.warnings),
            (vec!["0-1".into(), "1-2".into()], vec![]),
            "{text}"
        );
    }
    for text in [
        "a,b,c\n0,1,0\n1,0,1\n0,1,0\n",
        "node;a;b;c\na;;1;\nb;1;;1\nc;;1;\n",
        "a 0 1 0\nb 1 0 1\nc 0 1 0\n",
    ] {
        assert_eq!(pairs(&parse(text).unwrap()), ["a-b", "b-c"], "{text}");
    }
    let error = parse("n/a,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n").unwrap_err();
    assert_eq!(error, "t: line 1: \"n/a\" is not a number");
    assert_eq!(parse("1 2 3\n2 3 1\n3 4 1\n4 1 1\n").unwrap().links.len(), 4, "links");
    assert_warns("0 1 1\n1 0 0\n0 0 0\n", "not symmetric");
    assert!(
        parse("0 1 1 0\n1 0 1 0\n1 1 0 1\n").unwrap_err().contains("3 rows, but this one has 4")
    );
    assert_eq!(pairs(&parse("1 2 9\n2 3 9\n3 1 9\n").unwrap()), ["1-2", "1-3", "2-3"], "links");
}

#[test]
fn a_list_with_two_readings_says_which_was_taken_and_how_to_take_the_other() {
    let counted = "4 3\n1 2\n2 3\n1 4\n";
    assert_eq!(assert_warns(counted, "numbers of nodes and links").links.len(), 3);
    assert_eq!(parse_with("t", counted, named("edge-list")).unwrap().links.len(), 4);

    let neighbours = "1 2 3\n2 4\n3 4\n";
    assert_eq!(assert_warns(neighbours, "two readings").links.len(), 3);
    let topology = parse_with("t", neighbours, named("adjacency-list")).unwrap();
    assert_eq!(pairs(&topology), ["1-2", "1-3", "2-4", "3-4"]);
    assert!(parse("1 2 3 4\n2 4\n").unwrap_err().contains("--topology-format adjacency-list"));
}

#[test]
fn the_signs_of_a_misreading_are_warned_of() {
    assert_warns("Paris Lyon\nLyon paris\n", "\"Paris\" and \"paris\"");
    assert_warns("a b\na b\nb a\na a\n", "1 of 4 links remain");
    assert_warns("a b 1 100.5\n", "Numbers after a link's cost");
    let ndnsim = |rate: &str| format!("router\na\nb\nlink\na b {rate}\n");
    assert_warns(&ndnsim("9920000"), "no unit");
    for (rate, bits) in
        [("1MB/s", 8_000_000), ("1MBps", 8_000_000), ("1KiB/s", 8192), ("2kb/s", 2000)]
    {
        assert_eq!(parse(ndnsim(rate)).unwrap().links[0].bandwidth, Some(bits), "{rate}");
    }
}

#[test]
fn a_format_that_is_not_read_is_refused_by_its_name() {
    for (text, name) in [
        ("graph G { a -- b; b -- c; }", "DOT"),
        ("// x\nstrict digraph\n{\n a -> b\n}", "DOT"),
        ("*Vertices 2\n1 a\n", "Pajek"),
        ("%%MatrixMarket matrix\n2 2 1\n1 2\n", "Matrix Market"),
        ("c x\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("[[0, 1], [1, 0]]", "rows on one line"),
        ("1|2|-1\n", "CAIDA"),
        ("3 2\n0 5 5\n1 6 6\n2 7 7\n0 1 9\n1 2 9\n", "Inet"),
        ("<?xml version='1.0'?><gexf/>", "GEXF"),
        ("{\"nodes\": [], \"adjacency\": []}", "adjacency JSON"),
        ("from mininet.topo import Topo\n", "Mininet"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(name), "{error}");
    }
}

proptest! {
    #[test]
    fn one_graph_reads_the_same_in_every_format(
        parents in prop::collection::vec(any::<prop::sample::Index>(), 2..12),
    ) {
        let count = parents.len() + 1;
        let links: Vec<_> = parents.iter().zip(1..).map(|(parent, node)| (parent.index(node), node)).collect();
        let nodes = |write: &dyn Fn(usize) -> String| (0..count).map(write).collect::<String>();
        let edges = |write: fn(usize, usize) -> String| links.iter().map(|&(a, b)| write(a, b)).collect::<String>();
        let cell = |a: usize, b: usize| u8::from(links.contains(&(a.min(b), a.max(b))));
        let expected = pairs(&parse_with("t", edges(|a, b| format!("{a} {b}\n")), named("edge-list")).unwrap());
        for (name, text) in [
            ("t", format!("graph [ {} {} ]", nodes(&|n| format!("node [ id {n} ]\n")), edges(|a, b| format!("edge [ source {a} target {b} ]\n")))),
            ("t", json!({
                "nodes": (0..count).map(|id| json!({"id": id})).collect::<Vec<_>>(),
                "links": links.iter().map(|(a, b)| json!({"source": a, "target": b})).collect::<Vec<_>>(),
            }).to_string()),
            ("t", format!("NODES (\n{})\nLINKS (\n{})\n", nodes(&|n| format!("{n}\n")), edges(|a, b| format!("L ( {a} {b} )\n")))),
            ("t", format!("Topology: Nodes\nNodes:\n{}Edges:\n{}", nodes(&|n| format!("{n} 0 0\n")), edges(|a, b| format!("0 {a} {b} 1 1 1\n")))),
            ("t", edges(|a, b| format!("{b} @? (1) -> <{a}> =r r0\n"))),
            ("t", nodes(&|a| nodes(&|b| format!("{} ", cell(a, b))) + "\n")),
            ("weights.intra", edges(|a, b| format!("{a} {b} 1\n"))),
            ("t.adjlist", nodes(&|a| format!("{a} {}\n", nodes(&|b| format!("{b} ").repeat(cell(a, b).into()))))),
        ] {
            prop_assert_eq!(&pairs(&parse_with(name, &text, Options::default()).unwrap()), &expected, "{}", text);
        }
    }
}
