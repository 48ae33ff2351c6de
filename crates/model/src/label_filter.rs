//! A choice among labels, as the arguments `edge_types` and `node_labels` make it.

use crate::name::Label;

/// Accepts any label, or only those of a list.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LabelFilter(Option<Vec<Box<str>>>);

impl LabelFilter {
    pub const ANY: Self = Self(None);

    pub fn one_of<'a>(labels: impl IntoIterator<Item = &'a str>) -> Self {
        let mut labels: Vec<Box<str>> = labels.into_iter().map(Box::from).collect();
        labels.sort_unstable();
        labels.dedup();
        Self(Some(labels))
    }

    /// Accepts only `label`, or any if there is none.
    pub fn only(label: Option<&str>) -> Self {
        label.map_or(Self::ANY, |label| Self::one_of([label]))
    }

    /// The accepted labels, or `None` if all are.
    pub fn listed(&self) -> Option<impl Iterator<Item = &str>> {
        Some(self.0.as_ref()?.iter().map(|label| &**label))
    }

    pub fn is_any(&self) -> bool {
        self.0.is_none()
    }

    pub fn accepts(&self, label: &str) -> bool {
        let listed = |labels: &Vec<Box<str>>| labels.binary_search_by(|at| (**at).cmp(label));
        self.0.as_ref().is_none_or(|labels| listed(labels).is_ok())
    }

    pub fn accepts_one_of(&self, labels: &[Label]) -> bool {
        self.is_any() || labels.iter().any(|label| self.accepts(label.as_str()))
    }
}
