mod formats;

use proptest::prelude::*;

use super::*;

fn load(spec: &str) -> Result<Topology, String> {
    Topology::load(spec, Path::new("nowhere"), Options::default())
        .map_err(|error| format!("{error:#}"))
}

fn parse(text: impl AsRef<[u8]>) -> Result<Topology, String> {
    parse_with("t", text, Options::default())
}

fn parse_with(name: &str, text: impl AsRef<[u8]>, options: Options) -> Result<Topology, String> {
    Topology::parse(Path::new(name), text.as_ref(), options).map_err(|error| format!("{error:#}"))
}

fn names(topology: &Topology, wanted: fn(&Node) -> bool) -> Vec<&str> {
    topology.nodes.iter().filter(|node| wanted(node)).map(|node| node.name.as_str()).collect()
}

/// 10 ms, 2% and 1 Mbit/s between the first two nodes.
fn described(cost: u64) -> Link {
    let delay = Some(Duration::from_millis(10));
    Link { delay, loss: Some(0.02), bandwidth: Some(1_000_000), cost, ..Link::new(0, 1) }
}

#[test]
fn generated_shapes_have_consumers_at_the_edge_and_one_producer() {
    for (spec, routers, consumers, producer) in [
        ("line:1", 1, &["r1"][..], "r1"),
        ("line:3", 3, &["r1"], "r3"),
        ("star:2", 3, &["leaf1", "leaf2"], "hub"),
        ("Tree: 2X3", 7, &["r4", "r5", "r6", "r7"], "r1"),
    ] {
        let topology = load(spec).unwrap();
        assert_eq!((topology.nodes.len(), topology.links.len()), (routers, routers - 1));
        assert_eq!(names(&topology, |node| node.consumer), consumers);
        assert_eq!(names(&topology, |node| node.producer), [producer]);
    }
    let geant = load("geant").unwrap();
    assert_eq!((geant.nodes.len(), geant.links.len()), (22, 36));
}

#[test]
fn impossible_shapes_are_refused_at_once() {
    for spec in ["line:0", "line:-1", "star:x", "tree:2", "tree:10000x10000", "ring:4"] {
        assert!(load(spec).unwrap_err().contains(spec), "{spec}");
    }
}

#[test]
fn routes_follow_cost_then_hops_then_the_earlier_neighbour() {
    let topology = parse("a b\na c\nb d\nc d\na d 5\nd e 0.5\na e 2.5\n").unwrap();
    let tree = topology.graph(|_| true).tree(topology.find("a").unwrap());
    let steps: Vec<_> = tree.iter().flatten().map(|step| (step.via, step.hops)).collect();
    assert_eq!(steps, [(0, 0), (0, 1), (0, 1), (1, 2), (0, 1)]);
}

#[test]
fn an_edge_list_reads_the_same_however_it_is_written() {
    for text in [
        "a b 3 10ms 1Mbps 2%",
        "# links\r\n\r\n a\tb  2 % 1 mbps 10 ms 3 # the only one\r\n",
        "loss,target,cost,source,delay,bw\n2%,b,3,a,10ms,1Mbps",
        "Node1,Node2,IGP metric,link_delay [ms],Capacity (Mbit/s),loss_rate\na,b,3,10,1,0.02",
        "from_node,to_node,cost,latency_us,bw_kbps,Packet loss (%),max_delay\na,b,3,1e4,1000,2,9",
        "a -- b cost=3 delay = 10ms bw=1Mbps loss=0.02",
        "a b {'weight': 3, 'delay': '10ms', 'bandwidth': '1Mbps', 'loss': 0.02}",
        "\u{feff}My network;;\nSource;Target;Weight;Delay (ms);bw_mbps;loss\n\"a\";b;3;10;1;0,02\n",
    ] {
        assert_eq!(parse(text).unwrap().links, [described(3)], "{text}");
    }
    assert_eq!(names(&parse("New York,1\n1,us\n").unwrap(), |_| true), ["New York", "1", "us"]);
}

#[test]
fn repeats_and_loops_are_dropped_with_a_note() {
    let topology = parse("a b 5\nb a 2\na a\n").unwrap();
    assert_eq!(topology.links, [Link { cost: 2, ..Link::new(1, 0) }]);
    assert_eq!(topology.notes.len(), 3);
}

#[test]
fn a_graph_in_pieces_is_an_error_that_names_them_and_the_way_on() {
    let text = "x y\na b 7\nb c\n";
    let error = parse(text).unwrap_err();
    assert!(
        error.contains("2 pieces with no link between them: [a, b, c], [x, y]; --largest-piece")
    );
    let largest = parse_with("t", text, Options { largest_piece: true, format: None }).unwrap();
    assert_eq!(largest.links, [Link { cost: 7, ..Link::new(0, 1) }, Link::new(1, 2)]);
    assert_eq!(largest.notes[0], "t was read as edge-list, with 3 nodes and 2 links.");
    assert!(largest.notes[1].ends_with("without 2 nodes: x, y."));
}

#[test]
fn mini_ndn_has_megabits_and_per_cent_by_default() {
    let text = "[nodes]\na: _ radius=0.5 position=1,2,0\nb:\n[switches]\n\
        [links]\na:b delay=10ms bw=1 loss=2 jitter=1ms\n[faces]\na:b cost=4\n";
    let topology = parse(text).unwrap();
    assert_eq!(topology.links, [described(10)]);
    assert_eq!(topology.nodes[0].position, Some((1.0, 2.0)));
    assert_eq!(
        topology.notes[1],
        "Ignored in the topology: link jitter, node radius, section [faces]."
    );
    let error = parse("[nodes]\na:\n[links]\na:z\n").unwrap_err();
    assert_eq!(error, "t: line 4: the link's end \"z\" is not a listed node");
}

#[test]
fn ndnsim_columns_may_stop_early() {
    let text = "router\na NA 3 1\nb\nc\nlink\n\
        a b 1Mbps 7 10ms 20 ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.02\nb c\n";
    let topology = parse(text).unwrap();
    assert_eq!(topology.links, [described(7), Link::new(1, 2)]);
    assert_eq!(topology.nodes[0].position, Some((1.0, 3.0)));
}

const GRAPHML: &[u8] = b"<?xml version='1.0' encoding='ISO-8859-2'?><graphml>
    <key id='k1' for='node' attr.name='label'/><key id='k2' for='edge' attr.name='LinkSpeedRaw'/>
    <key id='k3' for='node' attr.name='Longitude'/><key id='k4' for='node' attr.name='Latitude'/>
    <key id='k5' for='edge' attr.name='weight'><default>4</default></key>
    <graph><edge source='0' target='1'/>
    <edge source='0' target='1'><data key='k2'>1000000.0</data></edge>
    <node id='0'><data key='k1'>\xa3&amp;</data><data key='k3'>9</data><data key='k4'>45</data></node>
    <node id='1'><data key='k1'>\xa3&amp;</data></node></graph></graphml>";

#[test]
fn graphml_may_repeat_labels_and_edges_and_lack_coordinates() {
    let topology = parse(GRAPHML).unwrap();
    assert_eq!(names(&topology, |_| true), ["Ł&", "Ł&-1"]);
    assert_eq!(names(&topology, |node| node.position == Some((9.0, 45.0))), ["Ł&"]);
    assert_eq!(topology.links, [Link { bandwidth: Some(1_000_000), cost: 4, ..Link::new(0, 1) }]);
}

#[test]
fn broken_files_are_refused_with_the_line_and_cause() {
    let deep = format!("<graphml>{}", "<a>".repeat(100_000));
    for (text, expected) in [
        (&GRAPHML[..GRAPHML.len() - 10], "line 8: the file is cut off"),
        (deep.as_bytes(), "nest more than 64"),
        (b"<html></html>", "not GraphML"),
        (b"graph [\n node [\n", "line 3: the file is cut off"),
        (b"a b\nc\n", "line 2: a link needs two nodes"),
        (b"from,to,cost\na,b,\"1,200\"\n", "line 2: the cost \"1,200\" is not a plain number"),
        (b"a;b;1.200\n", "thousands mark"),
        (b"a b delay=10\n", "needs a unit"),
        (b"a b\x1b[2J\n", "control character"),
        (b"# nothing\n", "no nodes"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #[test]
    fn whatever_is_accepted_has_a_route_from_every_node(
        start in "(|router\na\nb\nlink\n|\\[nodes\\]\na:\nb:\n\\[links\\]\n|<graphml>|graph \\[|NODES \\(\n|0 1\n)",
        rest in "([abc12 ,;:=\"{}#\n]|ms|é|<node id='a'/>|</graphml>){0,30}",
    ) {
        if let Ok(topology) = parse(start + &rest) {
            let routed = topology.graph(|_| true).tree(0).iter().flatten().count();
            prop_assert_eq!(routed, topology.nodes.len());
        }
    }
}
