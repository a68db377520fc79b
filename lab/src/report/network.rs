//! Each router's hit ratio and each link's load, on a drawing of the topology.

use foldhash::HashMap;

use super::figure::Figure;
use super::layout::Layout;
use super::settings::{best_first, setting_of};
use super::svg::{Anchor, INK, Point, Svg, shorten};
use crate::results::{Drawing, DrawnNode, Estimate, Group, Results};

pub(super) const MAX_DRAWN_NODES: usize = 300;
const MAX_DRAWN_LINKS: usize = 5000;
const MAX_DRAWINGS: usize = 6;
/// Smaller routers get no name or figure.
const LEGIBLE_RADIUS: f64 = 9.0;
const KEY_HEIGHT: f64 = 52.0;

/// Means over a group's seeds, in the order of the drawing's nodes and links.
struct Loads {
    hit_ratios: Vec<Option<f64>>,
    bytes: Vec<f64>,
}

/// The section's text, and a drawing for each of the best policies.
pub(super) fn figures(results: &Results, setting: &[&Group<'_>]) -> (String, Vec<Figure>) {
    let is_drawable = |drawing: &&Drawing| {
        (2..=MAX_DRAWN_NODES).contains(&drawing.nodes.len())
            && drawing.links.len() <= MAX_DRAWN_LINKS
            && drawing.links.iter().all(|&(a, b)| a.max(b) < drawing.nodes.len())
    };
    let Some(drawing) = results.topology.as_ref().filter(is_drawable) else {
        return Default::default();
    };
    let ranked = best_first(setting);
    let all: Vec<_> =
        ranked.iter().take(MAX_DRAWINGS).map(|(g, _)| (*g, loads(drawing, g))).collect();
    let highest = |values: fn(&Loads) -> Vec<f64>| {
        all.iter().flat_map(|(_, loads)| values(loads)).fold(f64::MIN_POSITIVE, f64::max)
    };
    let picture = Picture {
        drawing,
        layout: Layout::new(drawing),
        top_ratio: (highest(|l| l.hit_ratios.iter().flatten().copied().collect()) * 10.0).ceil()
            / 10.0,
        top_bytes: highest(|loads| loads.bytes.clone()),
    };
    let figure = |(group, loads): &(&Group<'_>, Loads)| {
        let (policy, setting) = (group.label, setting_of(group));
        let (name, caption) =
            (format!("routers {}", group.policy), format!("{policy} at {setting}."));
        Figure::new(&name, caption, |title| picture.draw(loads, policy, title))
    };
    let mut text = "Each router is shaded by its own hit ratio, on one scale for all policies. \
                    A wider link carried more bytes."
        .to_owned();
    if ranked.len() > MAX_DRAWINGS {
        text += &format!(" The best {MAX_DRAWINGS} of {} policies are drawn.", ranked.len());
    }
    (text, all.iter().map(figure).collect())
}

/// By router name, as a mean over the seeds in which requests reached it.
pub(super) fn hit_ratios<'a>(group: &Group<'a>) -> HashMap<&'a str, f64> {
    let mut ratios: HashMap<&str, Vec<f64>> = HashMap::default();
    for router in group.trusted.iter().flat_map(|row| &row.routers) {
        ratios.entry(&router.name).or_default().extend(router.hit_ratio.filter(|r| r.is_finite()));
    }
    ratios.into_iter().filter_map(|(name, all)| Some((name, Estimate::of(all)?.mean))).collect()
}

fn loads(drawing: &Drawing, group: &Group<'_>) -> Loads {
    let ratios = hit_ratios(group);
    let mut bytes: HashMap<(&str, &str), f64> = HashMap::default();
    for link in group.trusted.iter().flat_map(|row| &row.links) {
        *bytes.entry((&link.from, &link.to)).or_default() +=
            link.bytes as f64 / group.trusted.len() as f64;
    }
    let name = |node: usize| drawing.nodes[node].name.as_str();
    let one_way = |a, b| bytes.get(&(name(a), name(b))).copied().unwrap_or(0.0);
    Loads {
        hit_ratios: (0..drawing.nodes.len()).map(|node| ratios.get(name(node)).copied()).collect(),
        bytes: drawing.links.iter().map(|&(a, b)| one_way(a, b) + one_way(b, a)).collect(),
    }
}

struct Picture<'a> {
    drawing: &'a Drawing,
    layout: Layout,
    top_ratio: f64,
    top_bytes: f64,
}

impl Picture<'_> {
    fn draw(&self, loads: &Loads, policy: &str, title: &str) -> String {
        let Layout { places, width, height, .. } = &self.layout;
        let mut svg = Svg::new(*width, height + KEY_HEIGHT, title);
        svg.text((4.0, 10.0), Anchor::Start, "font-weight=\"bold\"", &shorten(policy));
        let (thinnest, range) =
            if self.drawing.links.len() > 100 { (0.3, 3.0) } else { (0.8, 5.0) };
        for (&(a, b), bytes) in self.drawing.links.iter().zip(&loads.bytes) {
            let width = thinnest + range * bytes / self.top_bytes;
            svg.line(&[places[a], places[b]], "#aab1b9", width, "none");
        }
        if self.layout.radius >= LEGIBLE_RADIUS {
            for (node, &place) in self.drawing.nodes.iter().zip(places) {
                self.draw_name(&mut svg, node, place);
            }
        }
        for ((node, &place), &ratio) in self.drawing.nodes.iter().zip(places).zip(&loads.hit_ratios)
        {
            self.draw_node(&mut svg, node, place, ratio);
        }
        self.draw_key(&mut svg, height + 14.0);
        svg.finish()
    }

    fn draw_node(&self, svg: &mut Svg, node: &DrawnNode, (x, y): Point, ratio: Option<f64>) {
        let (r, share) = (self.layout.radius, ratio.map(|ratio| ratio / self.top_ratio));
        let fill = share.map_or("#fff".into(), shade);
        let hint = match ratio {
            Some(ratio) => format!("{}: {:.1}%", node.name, ratio * 100.0),
            None => format!("{}: no requests", node.name),
        };
        let (has_consumer, has_producer) = self.marked_roles();
        if node.producer && has_producer {
            svg.rectangle((x - r, y - r), (x + r, y + r), &fill, INK, &hint);
        } else {
            svg.circle((x, y), r, &fill, INK, &hint);
        }
        if node.consumer && has_consumer {
            svg.circle((x + r * 0.8, y - r * 0.8), 3.5, INK, "#fff", "");
        }
        if r < LEGIBLE_RADIUS {
            return;
        }
        let ink = if share.is_some_and(|share| share > 0.55) { "#fff" } else { INK };
        let text = ratio.map_or("–".into(), |ratio| format!("{:.0}", ratio * 100.0));
        svg.text(
            (x, y),
            Anchor::Middle,
            &format!("font-size=\"{}\" fill=\"{ink}\"", r.min(12.0)),
            &text,
        );
    }

    fn draw_name(&self, svg: &mut Svg, node: &DrawnNode, (x, y): Point) {
        let r = self.layout.radius;
        let mut name: String = node.name.chars().take(12).collect();
        name.extend((name.len() < node.name.len()).then_some('…'));
        let size = format!("font-size=\"{}\"", r.min(11.0));
        let halo = format!("{size} stroke=\"#fff\" stroke-width=\"3\" stroke-linejoin=\"round\"");
        svg.text((x, y + r + 7.0), Anchor::Middle, &halo, &name);
        svg.text((x, y + r + 7.0), Anchor::Middle, &size, &name);
    }

    /// Consumers and producers are marked only if some routers have one and others do not.
    fn marked_roles(&self) -> (bool, bool) {
        let nodes = &self.drawing.nodes;
        let differs =
            |role: fn(&DrawnNode) -> bool| nodes.iter().any(|n| role(n) != role(&nodes[0]));
        (differs(|node| node.consumer), differs(|node| node.producer))
    }

    fn draw_key(&self, svg: &mut Svg, y: f64) {
        const SMALL: &str = "font-size=\"12\"";
        svg.text((4.0, y), Anchor::Start, SMALL, "Hit ratio (%)");
        for step in 0..20 {
            let (x, colour) = (86.0 + 6.0 * f64::from(step), shade((f64::from(step) + 0.5) / 20.0));
            svg.rectangle((x, y - 5.0), (x + 6.0, y + 5.0), &colour, &colour, "");
        }
        svg.text((86.0, y + 15.0), Anchor::Middle, SMALL, "0");
        svg.text(
            (206.0, y + 15.0),
            Anchor::Middle,
            SMALL,
            &format!("{:.0}", self.top_ratio * 100.0),
        );
        let (has_consumer, has_producer) = self.marked_roles();
        if has_consumer {
            svg.circle((250.0, y), 3.5, INK, "#fff", "");
            svg.text((260.0, y), Anchor::Start, SMALL, "has a consumer");
        }
        if has_producer {
            svg.rectangle((372.0, y - 6.0), (384.0, y + 6.0), "#fff", INK, "");
            svg.text((391.0, y), Anchor::Start, SMALL, "has a producer");
        }
    }
}

/// From nearly white to dark blue, so the order survives in grey.
fn shade(share: f64) -> String {
    let mix = |light: f64, dark: f64| (light + (dark - light) * share.clamp(0.0, 1.0)) as u8;
    format!("#{:02x}{:02x}{:02x}", mix(240.0, 6.0), mix(246.0, 62.0), mix(252.0, 124.0))
}
