//! The aggregating functions. None of them is given a null.

mod statistics;

use graph_value::{Kinds, Value, arithmetic};

use crate::interrupt::InterruptCheck;
use crate::logical::Arithmetic;
use crate::{Class, Result};
use statistics::{Total, deviation, percentile};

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
pub struct AggregateState {
    /// All that `count()` needs, so it is raised without a call of [`Aggregator::add`].
    pub count: usize,
    /// The sum, the extreme or the percentile, by aggregator.
    value: Value,
    values: Vec<Value>,
    /// For a mean.
    total: Option<Box<Total>>,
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

    pub fn add(
        self,
        gathered: &mut AggregateState,
        value: Value,
        percentile: Value,
        interrupts: &InterruptCheck,
    ) -> Result<()> {
        let instant = matches!(&value, Value::Temporal(value) if value.kind() != graph_temporal::Kind::Duration);
        if !value.kind().meets(self.accepts()) || (instant && matches!(self, Self::Sum | Self::Avg))
        {
            return Err(value.mismatch(Kinds::NUMBER).into());
        }
        gathered.count += 1;
        let first = gathered.count == 1;
        match self {
            Self::Sum | Self::Min | Self::Max if first => gathered.value = value,
            Self::Sum => gathered.value = arithmetic(Arithmetic::Add, &gathered.value, &value)?,
            Self::Avg => match &mut gathered.total {
                Some(total) => total.add(&value)?,
                none => *none = Some(Total::of(value)?.into()),
            },
            Self::Min if value.order(&gathered.value, interrupts)?.is_lt() => {
                gathered.value = value
            }
            Self::Max if value.order(&gathered.value, interrupts)?.is_gt() => {
                gathered.value = value
            }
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

    pub fn finish(self, gathered: AggregateState, interrupts: &InterruptCheck) -> Result<Value> {
        let AggregateState {
            count,
            value,
            values,
            total,
        } = gathered;
        Ok(match self {
            Self::Count => count.into(),
            Self::Sum if count == 0 => Value::Integer(0),
            Self::Sum | Self::Min | Self::Max => value,
            Self::Avg => total.map_or(Ok(Value::Null), |total| total.mean(count))?,
            Self::Collect => Value::list(values),
            Self::Deviation { .. } if count < 2 => Value::Float(0.0),
            Self::Deviation { sample } => Value::Float(deviation(&values, sample, interrupts)?),
            Self::Percentile { continuous } => percentile(
                values,
                value.as_float().unwrap_or(0.0),
                continuous,
                interrupts,
            )?,
        })
    }
}
