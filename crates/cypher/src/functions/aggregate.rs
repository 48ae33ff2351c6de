//! The names of the aggregate functions in Cypher and GQL.

use graph_query::aggregate::Aggregator;

pub const NAMES: [(&str, Aggregator); 15] = [
    ("count", Aggregator::Count),
    ("sum", Aggregator::Sum),
    ("avg", Aggregator::Avg),
    ("min", Aggregator::Min),
    ("max", Aggregator::Max),
    ("collect", Aggregator::Collect),
    ("collect_list", Aggregator::Collect),
    ("stDev", Aggregator::Deviation { sample: true }),
    ("stddev_samp", Aggregator::Deviation { sample: true }),
    ("stDevP", Aggregator::Deviation { sample: false }),
    ("stddev_pop", Aggregator::Deviation { sample: false }),
    (
        "percentile_cont",
        Aggregator::Percentile { continuous: true },
    ),
    (
        "percentile_disc",
        Aggregator::Percentile { continuous: false },
    ),
    (
        "percentileCont",
        Aggregator::Percentile { continuous: true },
    ),
    (
        "percentileDisc",
        Aggregator::Percentile { continuous: false },
    ),
];

pub fn aggregator_named(name: &str) -> Option<Aggregator> {
    let found = NAMES
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, aggregator)| *aggregator)
}
