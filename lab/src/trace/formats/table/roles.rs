//! What a column can hold, and the headers that say so.

use crate::trace::values::SECOND;

pub(in crate::trace::formats) const KEY: usize = 0;
pub(super) const SIZE: usize = 1;
pub(super) const TIME: usize = 2;
pub(super) const CLIENT: usize = 3;
pub(in crate::trace::formats) const FETCH_TIME: usize = 4;
pub(super) const METHOD: usize = 5;
pub(super) const STATUS: usize = 6;
pub(super) const COUNT: usize = 7;
pub(super) const HOST: usize = 8;
pub(super) const QUERY: usize = 9;
/// It has no flag, and goes with a time of day.
pub(super) const DATE: usize = ROLES.len();

pub(in crate::trace::formats) struct Role {
    pub(super) name: &'static str,
    /// Headers without case or punctuation. An earlier group wins over a later one.
    headers: &'static [&'static str],
    /// Endings of a header, and the bytes or nanoseconds that each stands for.
    units: &'static [(&'static str, u64)],
}

#[rustfmt::skip]
const SIZE_UNITS: &[(&str, u64)] = &[
    ("bytes", 1), ("byte", 1), ("kib", 1 << 10), ("mib", 1 << 20), ("gib", 1 << 30),
    ("kb", 1_000), ("mb", 1_000_000), ("gb", 1_000_000_000), ("b", 1),
];
#[rustfmt::skip]
const TIME_UNITS: &[(&str, u64)] = &[
    ("milliseconds", 1_000_000), ("seconds", SECOND), ("msec", 1_000_000), ("usec", 1_000),
    ("sec", SECOND), ("ms", 1_000_000), ("us", 1_000), ("µs", 1_000), ("ns", 1), ("s", SECOND),
];

pub(in crate::trace::formats) const ROLES: [Role; 10] = [
    Role {
        name: "key",
        headers: &[
            "key cachekey objectkey keyid anonymizedkey",
            "requesturl requesturi csuri httprequesturi",
            "url uri csuristem hashedhostpathquery hashedpathquery hashedhostandpath",
            "objectid objid oid contentid itemid fileid videoid objectname contentname",
            "name interest interestname",
            "path requestpath object obj content item file filename resource page block lba lbn",
            "blockid",
            "request",
            "id",
        ],
        units: &[],
    },
    Role {
        name: "size",
        headers: &[
            "size objectsize objsize contentsize filesize",
            "bodybytessent",
            "bytes contentlength responsesize valuesize datasize bytessent scbytes",
            "length len",
            "iosize",
        ],
        units: SIZE_UNITS,
    },
    Role {
        name: "time",
        headers: &[
            "timestamp datetime unixtime",
            "time ts clocktime epoch",
            "timeiso8601 optime relativeunix",
            "timelocal",
            "date",
        ],
        units: TIME_UNITS,
    },
    Role {
        name: "client",
        headers: &[
            "client clientid face faceid consumer",
            "clientip remoteaddr cip srcip sourceip",
            "user userid",
            "ip",
            "remoteip",
        ],
        units: &[],
    },
    Role {
        name: "fetch-time",
        headers: &[
            "fetchtime downloadtime",
            "latency elapsed elapsedtime responsetime timetaken",
            "rtt delay",
            "upstreamresponsetime",
        ],
        units: TIME_UNITS,
    },
    Role {
        name: "method",
        headers: &[
            "method httpmethod requestmethod csmethod httprequestmethod verb",
            "op operation optype opname command cmd",
        ],
        units: &[],
    },
    Role {
        name: "status",
        headers: &[
            "statuscode httpstatus scstatus responsecode responsestatus httpresponsestatus",
            "status",
            "cstatus",
        ],
        units: &[],
    },
    Role {
        name: "count",
        headers: &["opcount", "count repeat repeats requests frequency freq"],
        units: &[],
    },
    Role {
        name: "host",
        headers: &["cshost httphost requesthost vhost virtualhost", "host", "servername domain"],
        units: &[],
    },
    Role {
        name: "query",
        headers: &["csuriquery uriquery querystring", "query", "args"],
        units: &[],
    },
];

/// A program whose headers are its own, or would mean something else in another table.
pub(super) struct Dialect {
    pub(super) name: &'static str,
    /// Headers that it always has.
    pub(super) sign: [&'static str; 2],
    /// Each role's header. Of two that are there, the earlier wins.
    pub(super) columns: &'static [(usize, &'static str)],
    /// Roles that it lacks, whatever a header suggests.
    pub(super) lacks: &'static [usize],
    /// The nanoseconds that its fetch times count.
    pub(super) fetch_unit: u64,
}

pub(super) const DIALECTS: [Dialect; 4] = [
    Dialect {
        name: "Meta's CDN traces",
        sign: ["cacheKey", "OpType"],
        columns: &[],
        lacks: &[METHOD],
        fetch_unit: SECOND,
    },
    Dialect {
        name: "Caddy",
        sign: ["request.uri", "logger"],
        columns: &[
            (CLIENT, "request.client_ip"),
            (CLIENT, "request.remote_ip"),
            (CLIENT, "request.remote_addr"),
            (FETCH_TIME, "duration"),
            (STATUS, "status"),
        ],
        lacks: &[],
        fetch_unit: SECOND,
    },
    Dialect {
        name: "Traefik",
        sign: ["RequestPath", "DownstreamStatus"],
        columns: &[
            (SIZE, "DownstreamContentSize"),
            (TIME, "StartUTC"),
            (CLIENT, "ClientHost"),
            (FETCH_TIME, "Duration"),
            (STATUS, "DownstreamStatus"),
        ],
        lacks: &[],
        fetch_unit: 1,
    },
    Dialect {
        name: "nginx",
        sign: ["remote_addr", "status"],
        columns: &[
            (KEY, "request_uri"),
            (TIME, "msec"),
            (FETCH_TIME, "upstream_response_time"),
            (FETCH_TIME, "request_time"),
        ],
        lacks: &[],
        fetch_unit: SECOND,
    },
];

impl Role {
    /// The group that a [`plain`] header is in.
    pub(in crate::trace::formats) fn rank(&self, header: &str) -> Option<usize> {
        let bare = self.units.iter().filter_map(|(unit, _)| header.strip_suffix(unit));
        let rank = |word| self.headers.iter().position(|all| all.split(' ').any(|h| h == word));
        [header].into_iter().chain(bare).find_map(rank)
    }

    /// The unit that ends `header` as a word of its own, or follows a known header.
    pub(super) fn unit(&self, header: &str) -> Option<u64> {
        let (lower, plain) = (header.to_lowercase(), plain(header));
        let last_word = lower.rsplit(|c: char| !c.is_alphanumeric()).find(|w| !w.is_empty());
        let follows_known = |unit| plain.strip_suffix(unit).is_some_and(|h| self.rank(h).is_some());
        let found = self.units.iter().find(|(u, _)| last_word == Some(u) || follows_known(u));
        found.map(|&(_, scale)| scale)
    }
}

/// Without case or punctuation.
pub(in crate::trace::formats) fn plain(header: &str) -> String {
    header.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// 0 for the header that the user typed, and 1 for another spelling of it.
pub(in crate::trace::formats) fn likeness(header: &str, wanted: &str) -> Option<usize> {
    let is_alike = !plain(wanted).is_empty() && plain(header) == plain(wanted);
    [header == wanted, is_alike].iter().position(|&matches| matches)
}
