//! Writes CSV under a Gremlin header. A first pass over the graph finds the columns and their types.

use super::cell::{escape_formula, join_list};
use super::options::delimiter_option;
use crate::kind::Kind;
use crate::line_format::{ElementScan, LINE_BYTES, LineFormat, Selection};
use crate::options::Options;
use crate::property_keys::PropertyKeys;
use crate::{Edge, Element, Projection, Props, Result, Source, Vertex};

pub struct Writer {
    selection: Selection,
    delimiter: char,
    escape_formulas: bool,
    keys: PropertyKeys,
}

impl Writer {
    pub fn new(options: &mut Options) -> Result<Self> {
        let selections = [
            ("all", Selection::All),
            ("vertices", Selection::Vertices),
            ("edges", Selection::Edges),
        ];
        Ok(Self {
            selection: (options.choice("elements", &selections)?).unwrap_or(Selection::All),
            delimiter: delimiter_option(options)?.map_or(',', char::from),
            escape_formulas: options.flag("escape_formulas", true)?,
            keys: PropertyKeys::default(),
        })
    }

    fn push_text(&self, row: &mut String, text: &str) {
        self.push_cell(row, text, text.trim() != text);
    }

    /// Quotes around any likely delimiter keep a spreadsheet that assumes another one from finding
    /// a formula in the middle of a cell.
    fn push_cell(&self, row: &mut String, text: &str, is_padded: bool) {
        let special = [self.delimiter, ',', ';', '\t', '|', '"', '\n', '\r'];
        let needs_quotes = is_padded || text.is_empty() || text.contains(special);
        let text = if self.escape_formulas {
            escape_formula(text)
        } else {
            text.into()
        };
        if needs_quotes {
            row.extend(["\"", &text.replace('"', "\"\""), "\""]);
        } else {
            row.push_str(&text);
        }
    }

    /// `names` are the id, label and endpoints. An empty one is an empty cell.
    fn start_row(&self, names: [&str; 4]) -> String {
        let width = match self.selection {
            Selection::Vertices => 2,
            Selection::All | Selection::Edges => 4,
        };
        let mut row = String::with_capacity(LINE_BYTES);
        for (index, name) in names.into_iter().enumerate().take(width) {
            row.extend((index > 0).then_some(self.delimiter));
            if !name.is_empty() {
                self.push_text(&mut row, name);
            }
        }
        row
    }

    fn row(&self, names: [&str; 4], props: &Props) -> Result<String> {
        for key in props.keys() {
            self.keys.get(key)?;
        }
        let mut row = self.start_row(names);
        for (key, kind, _) in self.keys.iter() {
            row.push(self.delimiter);
            match props.get(key) {
                // A negative number is no formula, and must stay a number in a spreadsheet.
                Some(value) if value.is_number() => row.push_str(&kind.text(value)),
                Some(value) => self.push_text(&mut row, &kind.text(value)),
                None => {}
            }
        }
        Ok(row)
    }
}

impl LineFormat for Writer {
    fn selection(&self) -> Selection {
        self.selection
    }

    fn head(&mut self, source: &mut dyn Source) -> Result<Vec<String>> {
        let mut scan = ElementScan::new(self.selection, Projection::Own);
        while let Some(Element::Vertex(Vertex { props, .. }) | Element::Edge(Edge { props, .. })) =
            scan.next(source)?
        {
            for (key, value) in &props {
                self.keys.note(key, Kind::of(value))?;
            }
        }
        let mut header = self.start_row(["~id", "~label", "~from", "~to"]);
        for (key, kind, _) in self.keys.iter() {
            let type_name = match kind {
                Kind::Boolean => "boolean",
                Kind::Integer => "long",
                Kind::Float => "double",
                Kind::Number => "number",
                Kind::String => "string",
                Kind::Json => "json",
            };
            let name = format!("{}:{type_name}", key.replace(':', "\\:"));
            header.push(self.delimiter);
            self.push_cell(&mut header, &name, key.trim() != key);
        }
        Ok(vec![header])
    }

    fn vertex(&mut self, vertex: Vertex, _: &mut dyn Source) -> Result<String> {
        let labels = join_list(&vertex.labels);
        self.row([&vertex.id, &labels, "", ""], &vertex.props)
    }

    fn edge(&mut self, edge: Edge, _: &mut dyn Source) -> Result<String> {
        let id = edge.id.as_deref().unwrap_or_default();
        self.row([id, &edge.label, &edge.from, &edge.to], &edge.props)
    }
}
