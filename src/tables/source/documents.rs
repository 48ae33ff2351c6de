//! Nodes and relationships in the JSON shapes that the table graph's results have.

use graph_jsonb::{Builder, Entry, Json, Jsonb, ToJsonb, With, object};
use graph_model::{Checkpoint, ElementRef, ErrorKind, Key, Label, Result, quoted};
use rustc_hash::FxHashMap;

use super::state::TableSource;
use crate::tables::identity_map::{RowIdentity, row_not_found};
use crate::tables::read::ROW;

/// The keys by which a client tells nodes, relationships and paths apart.
const RESERVED: [&str; 6] = ["_id", "_labels", "_type", "_start", "_end", "_path"];

impl TableSource<'_> {
    /// The whole row of each node, as far as the caller may read it.
    pub fn whole_rows(&self, nodes: impl Iterator<Item = Key>) -> Result<FxHashMap<Key, Jsonb>> {
        let (mut found, mut present) = (FxHashMap::default(), Vec::new());
        for key in nodes {
            match self.identity_map.borrow().deleted.get(&key) {
                Some((_, last)) => found.extend(last.clone().map(|last| (key, last))),
                None => present.push(key),
            }
        }
        for (set, keys) in self.by_set(present.into_iter())? {
            let columns = [self.mapping(set).table.document_sql(ROW)];
            self.read_rows(set, &keys, &columns, &mut |key, row| {
                found.insert(key, Jsonb::from_document(&row.get(1).jsonb()));
                Ok(())
            })?;
        }
        Ok(found)
    }

    pub(super) fn render(&self, wanted: &[ElementRef], hydrate: bool) -> Result<Vec<Jsonb>> {
        let is_hydrated =
            |element: &&ElementRef| hydrate && matches!(element, ElementRef::Vertex(_));
        let mut whole = self.whole_rows(
            wanted
                .iter()
                .filter(is_hydrated)
                .map(|element| element.key()),
        )?;
        let coordinate = |key| {
            self.identity(key)
                .map(|identity| Coordinate(self.label_of(&identity), identity))
        };
        let document = |element: &ElementRef| {
            self.checkpoint()?;
            let own = coordinate(element.key())?;
            if let ElementRef::Edge(edge) = element {
                let (start, end) = (coordinate(edge.source)?, coordinate(edge.target)?);
                return Ok(Jsonb::new(
                    &object! { "_end" => end, "_type" => own.0, "_start" => start },
                )?);
            }
            let row = hydrate
                .then(|| whole.remove(&element.key()).ok_or_else(row_not_found))
                .transpose()?;
            node_document(&own, row.as_ref())
        };
        wanted.iter().map(document).collect()
    }
}

/// An element with its label.
struct Coordinate(Label, RowIdentity);

impl ToJsonb for Coordinate {
    fn write(&self, out: &mut Builder) -> Entry {
        object! { "id" => &*self.1.id, "table" => self.0 }.write(out)
    }
}

fn node_document(node: &Coordinate, row: Option<&Jsonb>) -> Result<Jsonb> {
    let columns = row.and_then(|row| row.view().as_object());
    let columns = || columns.iter().flat_map(|columns| columns.iter());
    if let Some((name, _)) = columns().find(|(name, _)| RESERVED.contains(name)) {
        return Err(ErrorKind::InvalidQuery
            .error(format!(
                "the column {} of {} has the name of a key that results reserve",
                quoted(name),
                node.0
            ))
            .with_hint("Return the node's properties, or pass hydrate => false."));
    }
    let (id, labels) = (Jsonb::new(node)?, Jsonb::new(&vec![&node.0])?);
    let own: [(&str, Json<'_>); 2] = [("_id", id.view()), ("_labels", labels.view())];
    Ok(Jsonb::new(&With(|out| {
        out.object(&mut Vec::from_iter(columns().chain(own)))
    }))?)
}
