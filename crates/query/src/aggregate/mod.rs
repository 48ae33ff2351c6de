//! The aggregate functions. The executor skips null inputs, so none of them sees one.

mod statistics;

use graph_value::{Kinds, Value, arithmetic};

use crate::interrupt::InterruptCheck;
use crate::logical::Arithmetic;
use crate::{Class, Result};
use statistics::{MeanSum, deviation, percentile};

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

/// The state of one aggregate for one group.
#[derive(Default)]
pub struct AggregateState {
    /// The number of inputs. For `count()` the executor raises it without calling
    /// [`Aggregator::add`].
    pub count: usize,
    /// The sum, the minimum or maximum, or the fraction of a percentile.
    value: Value,
    values: Vec<Value>,
    /// The sum for `avg()`.
    total: Option<Box<MeanSum>>,
}

impl Aggregator {
    pub fn accepts(self) -> Kinds {
        match self {
            Self::Sum | Self::Avg => Kinds::NUMBER.or(Kinds::TEMPORAL),
            Self::Deviation { .. } | Self::Percentile { .. } => Kinds::NUMBER,
            _ => Kinds::ANY,
        }
    }

    pub fn add(
        self,
        state: &mut AggregateState,
        value: Value,
        percentile: Value,
        interrupts: &InterruptCheck,
    ) -> Result<()> {
        let instant = matches!(&value, Value::Temporal(value) if value.kind() != graph_temporal::Kind::Duration);
        if !value.kind().intersects(self.accepts())
            || (instant && matches!(self, Self::Sum | Self::Avg))
        {
            return Err(value.mismatch(Kinds::NUMBER).into());
        }
        state.count += 1;
        let first = state.count == 1;
        match self {
            Self::Sum | Self::Min | Self::Max if first => state.value = value,
            Self::Sum => state.value = arithmetic(Arithmetic::Add, &state.value, &value)?,
            Self::Avg => match &mut state.total {
                Some(total) => total.add(&value)?,
                none => *none = Some(MeanSum::of(value)?.into()),
            },
            Self::Min if value.order(&state.value, interrupts)?.is_lt() => state.value = value,
            Self::Max if value.order(&state.value, interrupts)?.is_gt() => state.value = value,
            Self::Count | Self::Min | Self::Max => {}
            Self::Collect | Self::Deviation { .. } => state.values.push(value),
            Self::Percentile { .. } => {
                let fraction = percentile
                    .as_float()
                    .ok_or_else(|| percentile.mismatch(Kinds::NUMBER))?;
                if !(0.0..=1.0).contains(&fraction) {
                    let message = format!("a percentile must be from 0.0 to 1.0, not {fraction}");
                    return Err(Class::Argument.error(message));
                }
                state.value = percentile;
                state.values.push(value);
            }
        }
        Ok(())
    }

    pub fn finish(self, state: AggregateState, interrupts: &InterruptCheck) -> Result<Value> {
        let AggregateState {
            count,
            value,
            values,
            total,
        } = state;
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
