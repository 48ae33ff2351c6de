//! Turns a finished statement's drafts into the changes that the host stores.

use graph_jsonb::{Builder, Entry, Json, ToJsonb, With};
use graph_model::{Direction, ElementRef, Label, LabelFilter, Props};

use super::View;
use super::draft::Draft;
use super::expand::Incident;
use crate::graph::{Changes, Write};
use crate::value::{Plain, Stored, Value};
use crate::{Class, Result};

enum Property<'a> {
    Kept(Json<'a>),
    Written(&'a Value),
}

impl ToJsonb for Property<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Self::Kept(json) => json.write(out),
            Self::Written(value) => Plain(value, &Stored).write(out),
        }
    }
}

impl View<'_> {
    pub(super) fn check_deletions(&self) -> Result<()> {
        for (key, span) in &self.drafts.borrow().deleted_vertices {
            if Incident::new(*key, Direction::Both)
                .next(self, &LabelFilter::ANY)?
                .is_some()
            {
                let id = self.id(ElementRef::Vertex(*key))?;
                let error = Class::Constraint.error(format!(
                    "node {id} cannot be deleted while it has relationships"
                ));
                return Err(error
                    .with_hint("Delete them too, or use DETACH DELETE.")
                    .at(*span));
            }
        }
        Ok(())
    }

    pub(super) fn merged(&self) -> Vec<u64> {
        let mut merged = self.drafts.borrow().merged.clone();
        merged.sort_unstable();
        merged.dedup();
        merged
    }

    pub fn changes(&self) -> Result<Changes> {
        self.check_deletions()?;
        let (drafts, merged) = (self.drafts.borrow(), self.merged());
        let mut writes = Vec::with_capacity(drafts.all.len());
        for draft in &drafts.all {
            self.pulse.tick()?;
            writes.extend(self.write_of(draft)?);
        }
        Ok(Changes { writes, merged })
    }

    fn write_of(&self, draft: &Draft) -> Result<Option<Write>> {
        let labels = draft.labels.as_deref().map(<[Label]>::to_vec);
        Ok(match (draft.id.clone(), draft.element) {
            (Some(_), _) if draft.deleted => None,
            (None, ElementRef::Vertex(key)) if draft.deleted => Some(Write::DeleteVertex(key)),
            (None, ElementRef::Edge(edge)) if draft.deleted => Some(Write::DeleteEdge(edge)),
            (None, element) => Some(Write::Update {
                element,
                labels,
                props: self.props_of(draft)?,
            }),
            (Some(id), ElementRef::Vertex(_)) => Some(Write::AddVertex {
                id,
                labels: labels.unwrap_or_default(),
                props: self.props_of(draft)?,
            }),
            (Some(id), ElementRef::Edge(edge)) => match labels.into_iter().flatten().next() {
                Some(label) => Some(Write::AddEdge {
                    id,
                    label,
                    from_id: self.id(ElementRef::Vertex(edge.source))?,
                    to_id: self.id(ElementRef::Vertex(edge.target))?,
                    props: self.props_of(draft)?,
                }),
                None => None,
            },
        })
    }

    pub(super) fn props_of(&self, draft: &Draft) -> Result<Props> {
        let document = self.stored(draft.element, |stored| {
            self.pulse.serialize(&With(|out| {
                let kept = stored.object().iter().filter(|(key, _)| draft.keeps(key));
                let written = draft.set.iter().filter(|(_, value)| !value.is_null());
                let mut pairs: Vec<(&str, Property)> = kept
                    .map(|(key, json)| (key, Property::Kept(json)))
                    .collect();
                pairs.extend(written.map(|(key, value)| (&**key, Property::Written(value))));
                out.object(&mut pairs)
            }))
        })??;
        self.pulse.spend(document.as_bytes().len() / 64)?;
        Ok(Props::from_stored(document.as_bytes()))
    }
}
