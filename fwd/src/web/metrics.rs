//! The status in Prometheus's text format.

use std::fmt::Write;

use crate::control::{FaceReport, ShadowStatus, Status};
use crate::engine::Traffic;

type Labels<'a> = Vec<(&'static str, &'a str)>;

#[derive(Default)]
struct Page(String);

impl Page {
    /// A name that ends in `_total` is a counter, and any other a gauge.
    fn family<'a>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Labels<'a>, u64)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP pitstop_{name} {help}\n# TYPE pitstop_{name} {kind}");
        for (labels, value) in samples {
            let labels: Vec<_> =
                labels.iter().map(|(key, text)| format!("{key}=\"{}\"", escape(text))).collect();
            let labels =
                if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
            let _ = writeln!(self.0, "pitstop_{name}{labels} {value}");
        }
    }

    fn single(&mut self, name: &str, help: &str, value: u64) {
        self.family(name, help, [(Vec::new(), value)]);
    }
}

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}

fn packets<'a>(
    labels: Labels<'a>,
    traffic: &Traffic,
) -> impl Iterator<Item = (Labels<'a>, u64)> + use<'a> {
    let counts = [
        ("in", "interest", traffic.in_interests),
        ("in", "data", traffic.in_data),
        ("in", "nack", traffic.in_nacks),
        ("out", "interest", traffic.out_interests),
        ("out", "data", traffic.out_data),
        ("out", "nack", traffic.out_nacks),
    ];
    counts.into_iter().map(move |(direction, kind, count)| {
        ([&labels[..], &[("direction", direction), ("type", kind)]].concat(), count)
    })
}

pub(super) fn render(status: &Status, faces: &[FaceReport]) -> String {
    let mut page = Page::default();
    page.family("build_info", "The router's version.", [(vec![("version", &*status.version)], 1)]);
    page.single("uptime_seconds", "Time since the router started.", status.uptime_seconds as u64);
    page.single("faces", "Open faces.", status.faces);
    page.single("fib_entries", "Prefixes with a route.", status.fib_entries);
    page.single("pit_entries", "Pending Interest table entries.", status.pit_entries);
    page.family("packets_total", "Packets over all faces.", packets(Vec::new(), &status.traffic));
    let drops = status.drops.iter().map(|(reason, count)| (vec![("reason", &**reason)], *count));
    page.family("drops_total", "Packets dropped.", drops);
    store(&mut page, status);
    per_face(&mut page, faces);
    page.0
}

fn store(page: &mut Page, status: &Status) {
    let (cs, stats) = (&status.cs, &status.cs.stats);
    let capacity = cs.capacity.to_string();
    let following = cs.following.as_deref().unwrap_or_default();
    let about = vec![("policy", &*cs.policy), ("capacity", &capacity), ("following", following)];
    page.family("cs_info", "The content store's policy and capacity.", [(about, 1)]);
    page.single("cs_entries", "Cached packets.", cs.entries);
    page.single("cs_size_bytes", "The size of the cached packets.", cs.bytes);
    page.single("cs_hits_total", "Interests answered by the store.", stats.hits);
    page.single("cs_misses_total", "Interests that the store could not answer.", stats.misses);
    page.single("cs_aggregated_total", "Interests that joined a pending one.", stats.aggregated);
    page.single("cs_insertions_total", "Packets cached.", stats.insertions);
    page.single("cs_evictions_total", "Packets evicted.", stats.evictions);
    page.single("cs_rejections_total", "Packets that the policies turned away.", stats.rejections);
    page.single("cs_policy_errors_total", "Exceptions of the store's plug-ins.", cs.policy_errors);

    let mut shadows = |name, help, value: fn(&ShadowStatus) -> u64| {
        page.family(
            name,
            help,
            cs.shadows.iter().map(|s| (vec![("policy", &*s.policy)], value(s))),
        );
    };
    shadows("shadow_requests_total", "Requests that a shadow saw.", |shadow| shadow.requests);
    shadows("shadow_hits_total", "Requests that a shadow would have answered.", |shadow| {
        shadow.hits
    });
    shadows("shadow_missed_total", "Requests that a shadow never saw.", |shadow| shadow.missed);
    shadows("shadow_policy_errors_total", "Exceptions of a shadow's plug-ins.", |it| {
        it.policy_errors
    });
}

fn per_face(page: &mut Page, faces: &[FaceReport]) {
    let ids: Vec<String> = faces.iter().map(|face| face.id.to_string()).collect();
    let labelled = || {
        faces.iter().zip(&ids).map(|(face, id)| (face, vec![("face", &**id), ("uri", &*face.uri)]))
    };
    page.family(
        "face_up",
        "Whether a face can send.",
        labelled().map(|(face, labels)| (labels, face.up.into())),
    );
    page.family(
        "face_packets_total",
        "Packets on a face.",
        labelled().flat_map(|(face, labels)| packets(labels, &face.traffic)),
    );
    let bytes = labelled().flat_map(|(face, labels)| {
        [("in", face.in_bytes), ("out", face.out_bytes)]
            .map(|(direction, count)| ([&labels[..], &[("direction", direction)]].concat(), count))
    });
    page.family("face_bytes_total", "Bytes on a face, with link headers.", bytes);
    let marks = labelled().map(|(face, labels)| (labels, face.congestion_marks));
    page.family("face_congestion_marks_total", "Packets marked because of a face's queue.", marks);
    let drops = labelled().flat_map(|(face, labels)| {
        face.drops
            .iter()
            .map(move |(reason, count)| ([&labels[..], &[("reason", reason)]].concat(), *count))
    });
    page.family("face_drops_total", "Packets dropped on a face.", drops);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_break_out_of_its_quotes() {
        let mut page = Page::default();
        page.family("x", "X.", [(vec![("uri", "a\"} 1\nb\\")], 2)]);
        assert_eq!(page.0.lines().last(), Some(r#"pitstop_x{uri="a\"} 1\nb\\"} 2"#));
    }
}
