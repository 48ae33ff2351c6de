//! Chooses the writer of a format.

mod dot;
mod drawing;
mod mermaid;

use serde_json::Value;

use crate::line_format::LineExport;
use crate::options::Options;
use crate::tinkerpop::{Version, graphson, gryo};
use crate::{Export, Format, Result, csv, graphml, jsonl};

/// A writer of `format`. `options` is an object or null; one that the format lacks is an error.
pub fn export(format: Format, options: &Value) -> Result<Box<dyn Export>> {
    let mut options = Options::new(options)?;
    let export = match format {
        Format::GraphMl => LineExport::boxed(graphml::Writer::new(&mut options)?),
        Format::GraphSon1 => graphson::export(Version::V1),
        Format::GraphSon2 => graphson::export(Version::V2),
        Format::GraphSon3 => graphson::export(Version::V3),
        Format::Gryo1 => gryo::export(Version::V1),
        Format::Gryo3 => gryo::export(Version::V3),
        Format::Csv => LineExport::boxed(csv::Writer::new(&mut options)?),
        Format::Jsonl => LineExport::boxed(jsonl::Writer),
        Format::Dot => LineExport::boxed(dot::Writer::new(&mut options)?),
        Format::Mermaid => LineExport::boxed(mermaid::Writer::new(&mut options)?),
    };
    options.finish(&format!("export to {format}"))?;
    Ok(export)
}
