//! The aggregating functions. None of them is given a null.

use crate::parse::ast::Arithmetic;
use crate::run::operators::arithmetic;
use crate::value::{Kinds, Value};
use crate::{Class, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Aggregator {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Collect,
    Deviation { sample: bool },
    Percentile { continuous: bool },
}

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

/// What an aggregator has gathered for one group.
#[derive(Default)]
pub struct Gathered {
    /// All that `count()` needs, so it is raised without a call of [`Aggregator::add`].
    pub count: usize,
    /// The sum, the extreme or the percentile, by aggregator.
    value: Value,
    values: Vec<Value>,
}

impl Aggregator {
    pub fn named(name: &str) -> Option<Self> {
        let found = NAMES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, aggregator)| *aggregator)
    }

    pub fn accepts(self) -> Kinds {
        match self {
            Self::Sum | Self::Avg => Kinds::NUMBER.or(Kinds::TEMPORAL),
            Self::Deviation { .. } | Self::Percentile { .. } => Kinds::NUMBER,
            _ => Kinds::ANY,
        }
    }

    pub fn add(self, gathered: &mut Gathered, value: Value, percentile: Value) -> Result<()> {
        let instant = matches!(&value, Value::Temporal(value) if value.kind() != graph_temporal::Kind::Duration);
        if !value.kind().meets(self.accepts()) || (instant && matches!(self, Self::Sum | Self::Avg))
        {
            return Err(value.mismatch(Kinds::NUMBER));
        }
        gathered.count += 1;
        let first = gathered.count == 1;
        match self {
            Self::Sum | Self::Avg | Self::Min | Self::Max if first => gathered.value = value,
            Self::Sum => gathered.value = arithmetic(Arithmetic::Add, &gathered.value, &value)?,
            Self::Avg => {
                // The mean of integers exists even where their sum does not fit one.
                let widened = value.as_float().map(Value::Float);
                gathered.value = match (
                    arithmetic(Arithmetic::Add, &gathered.value, &value),
                    widened,
                ) {
                    (Err(_), Some(value)) => arithmetic(Arithmetic::Add, &gathered.value, &value)?,
                    (sum, _) => sum?,
                };
            }
            Self::Min if value < gathered.value => gathered.value = value,
            Self::Max if value > gathered.value => gathered.value = value,
            Self::Count | Self::Min | Self::Max => {}
            Self::Collect | Self::Deviation { .. } => gathered.values.push(value),
            Self::Percentile { .. } => {
                let fraction = percentile
                    .as_float()
                    .ok_or_else(|| percentile.mismatch(Kinds::NUMBER))?;
                if !(0.0..=1.0).contains(&fraction) {
                    let message = format!("a percentile must be from 0.0 to 1.0, not {fraction}");
                    return Err(Class::Argument.error(message));
                }
                gathered.value = percentile;
                gathered.values.push(value);
            }
        }
        Ok(())
    }

    pub fn finish(self, gathered: Gathered) -> Result<Value> {
        let Gathered {
            count,
            value,
            values,
        } = gathered;
        Ok(match self {
            Self::Count => count.into(),
            Self::Sum if count == 0 => Value::Integer(0),
            Self::Sum | Self::Min | Self::Max => value,
            Self::Avg => {
                let widened = value.as_float().filter(|_| !value.is_exact());
                let sum = widened.map_or(value, Value::Float);
                arithmetic(Arithmetic::Divide, &sum, &count.into())?
            }
            Self::Collect => Value::list(values),
            Self::Deviation { .. } if count < 2 => Value::Float(0.0),
            Self::Deviation { sample } => {
                let numbers = || values.iter().filter_map(Value::as_float);
                let mean = numbers().sum::<f64>() / count as f64;
                let squares: f64 = numbers().map(|number| (number - mean).powi(2)).sum();
                Value::Float((squares / (count - usize::from(sample)) as f64).sqrt())
            }
            Self::Percentile { continuous } => {
                percentile(values, value.as_float().unwrap_or(0.0), continuous).unwrap_or_default()
            }
        })
    }
}

fn percentile(mut values: Vec<Value>, fraction: f64, continuous: bool) -> Option<Value> {
    let last = values.len().checked_sub(1)?;
    let mut ranked = |rank: f64| {
        values
            .select_nth_unstable((rank as usize).min(last))
            .1
            .clone()
    };
    if !continuous {
        return Some(ranked((fraction * (last + 1) as f64).ceil() - 1.0));
    }
    let rank = fraction * last as f64;
    let (below, above) = (
        ranked(rank.floor()).as_float()?,
        ranked(rank.ceil()).as_float()?,
    );
    let between = below + rank.fract() * (above - below);
    Some(Value::Float(if below == above { below } else { between }))
}
