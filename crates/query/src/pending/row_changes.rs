//! Turns a statement's pending writes into the changes that a [`RowWriter`] stores.

use graph_jsonb::{Builder, Entry, ToJsonb, With};
use graph_model::{ElementRef, Props};
use graph_value::{Encoded, Encoder, Meter, PropertyEncoder, Value};

use super::source::PendingSource;
use super::writes::PendingElement;
use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::writer::{RowChange, RowOperation, RowWriter};

/// Writes a temporal value as its text, which a column of its type reads.
struct ColumnEncoder;

impl Encoder for ColumnEncoder {
    const LOSSLESS: bool = false;

    fn element(&self, _: ElementRef, out: &mut Builder) -> Entry {
        out.null()
    }
}

impl PendingSource<'_> {
    /// Stores the pending writes. From here on they are read from the base.
    pub(crate) fn flush(&self, writer: &dyn RowWriter) -> Result<()> {
        self.check_deletions()?;
        let mut changes = Vec::new();
        for pending in &self.writes.borrow().all {
            self.interrupts.tick()?;
            changes.extend(row_change(pending, self.interrupts)?);
        }
        writer.write(changes, self.merged())?;
        self.clear_writes();
        Ok(())
    }
}

fn row_change(pending: &PendingElement, interrupts: &InterruptCheck) -> Result<Option<RowChange>> {
    let label = pending.labels.as_deref().and_then(<[_]>::first);
    let operation = match label {
        Some(_) if pending.deleted => return Ok(None),
        Some(label) => RowOperation::Created(label.clone()),
        None if pending.detached => RowOperation::Detached,
        None if pending.deleted => RowOperation::Deleted,
        None => RowOperation::Updated {
            cleared: pending.cleared,
        },
    };
    // Inside a map the tags stay, so that a jsonb column gives back what it was given.
    let column = |value| {
        With(move |out| match value {
            &Value::Map(_) => Encoded(value, &PropertyEncoder).write(out),
            _ => Encoded(value, &ColumnEncoder).write(out),
        })
    };
    let columns = || {
        pending
            .set
            .iter()
            .map(|(key, value)| (key, column(value)))
            .collect::<Vec<_>>()
    };
    let set = Props::from_stored(
        interrupts
            .serialize(&With(|out| out.object(&mut columns())))?
            .as_bytes(),
    );
    Ok(Some(RowChange {
        element: pending.element,
        operation,
        set,
    }))
}
