//! The topologies that need no file.

use anyhow::{Context, ensure};

use super::{Link, MAX_NODES, Node};

type Parts = (Vec<Node>, Vec<Link>);

/// `None` if `spec` is not meant as one of them.
pub(super) fn by_name(spec: &str) -> Option<anyhow::Result<Parts>> {
    let spec = spec.to_lowercase().replace(char::is_whitespace, "");
    Some(match spec.split_once(':') {
        None if spec == "geant" || spec == "géant" => Ok(geant()),
        Some(("line", routers)) => count(routers, "line:3").map(line),
        Some(("star", leaves)) => count(leaves, "star:4").map(star),
        Some(("tree", shape)) => {
            let (fanout, depth) = shape.split_once(['x', '×']).unwrap_or((shape, ""));
            count(fanout, "tree:2x3").and_then(|fanout| tree(fanout, count(depth, "tree:2x3")?))
        }
        _ => return None,
    })
}

fn count(text: &str, example: &str) -> anyhow::Result<usize> {
    let count = text.parse().ok().filter(|count| (1..=MAX_NODES).contains(count));
    count.with_context(|| format!("sizes are whole numbers from 1 to {MAX_NODES}, as in {example}"))
}

fn line(routers: usize) -> Parts {
    let node = |n| Node { consumer: n == 1, producer: n == routers, ..Node::new(format!("r{n}")) };
    let links = (1..routers).map(|next| Link::new(next - 1, next));
    ((1..=routers).map(node).collect(), links.collect())
}

fn star(leaves: usize) -> Parts {
    let hub = Node { producer: true, ..Node::new("hub") };
    let leaf = |n| Node { consumer: true, ..Node::new(format!("leaf{n}")) };
    let nodes = [hub].into_iter().chain((1..=leaves).map(leaf));
    (nodes.collect(), (1..=leaves).map(|leaf| Link::new(0, leaf)).collect())
}

/// Routers are numbered level by level from the root.
fn tree(fanout: usize, depth: usize) -> anyhow::Result<Parts> {
    let (mut routers, mut leaves) = (1, 1);
    for _ in 1..depth {
        leaves *= fanout;
        routers += leaves;
        ensure!(routers <= MAX_NODES, "a topology has at most {MAX_NODES} nodes");
    }
    let node =
        |n| Node { consumer: n > routers - leaves, producer: n == 1, ..Node::new(format!("r{n}")) };
    let links = (1..routers).map(|child| Link::new((child - 1) / fanout, child));
    Ok(((1..=routers).map(node).collect(), links.collect()))
}

/// GÉANT's 22 sites and 36 links as given in SNDlib (Orlowski, Wessäly, Pióro and Tomaszewski,
/// "SNDlib 1.0: Survivable Network Design Library"): longitude, latitude and later neighbours.
const GEANT: [(&str, f64, f64, &str); 22] = [
    ("at", 16.4, 48.2, "ch de hu ny si"),
    ("be", 4.4, 50.9, "fr lu nl"),
    ("ch", 6.1, 46.2, "fr it"),
    ("cz", 14.4, 50.1, "de pl sk"),
    ("de", 8.7, 50.1, "fr gr ie it nl se"),
    ("es", -3.7, 40.4, "fr it pt"),
    ("fr", 2.4, 48.9, "lu uk"),
    ("gr", 23.6, 38.0, "it"),
    ("hr", 16.0, 45.8, "hu si"),
    ("hu", 19.1, 47.5, "sk"),
    ("ie", -6.3, 53.3, "uk"),
    ("il", 34.8, 32.1, "it nl"),
    ("it", 9.2, 45.5, ""),
    ("lu", 6.1, 49.6, ""),
    ("nl", 4.9, 52.3, "uk"),
    ("ny", -73.9, 40.7, "uk"),
    ("pl", 16.9, 52.4, "se"),
    ("pt", -9.1, 38.7, "uk"),
    ("se", 17.9, 59.4, "uk"),
    ("si", 14.5, 46.1, ""),
    ("sk", 17.1, 48.2, ""),
    ("uk", -0.1, 51.5, ""),
];

fn geant() -> Parts {
    let nodes = GEANT.map(|(name, x, y, _)| Node { position: Some((x, y)), ..Node::new(name) });
    let links = GEANT.iter().enumerate().flat_map(|(a, site)| {
        let is_neighbour = |&b: &usize| site.3.split(' ').any(|name| name == GEANT[b].0);
        (0..GEANT.len()).filter(is_neighbour).map(move |b| Link::new(a, b))
    });
    (nodes.into(), links.collect())
}
