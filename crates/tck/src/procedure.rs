//! The procedures that scenarios declare: a signature, and a table of inputs and outputs.

use serde_json::Value as Json;

use crate::literal;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    /// `INTEGER`, `FLOAT`, `NUMBER`, `STRING`, `BOOLEAN` and so on. Every column may be null.
    pub type_name: String,
}

/// A call yields the outputs of each row whose inputs are the arguments, in order. Null matches
/// null. With no outputs it yields nothing, and leaves the caller's rows as they are.
#[derive(Debug, Clone, PartialEq)]
pub struct Procedure {
    /// The whole dotted name, such as `test.my.proc`.
    pub name: String,
    pub inputs: Vec<Column>,
    pub outputs: Vec<Column>,
    /// The inputs and then the outputs.
    pub rows: Vec<Vec<Json>>,
}

impl Procedure {
    /// Reads `name(a :: INTEGER?) :: (b :: STRING?):` and a table with a header.
    pub(crate) fn parse(signature: &str, table: &[Vec<String>]) -> Result<Self, String> {
        let parts: Vec<&str> = signature.split(['(', ')']).collect();
        let [name, inputs, _, outputs, _] = parts[..] else {
            return Err(format!("cannot read the signature {signature}"));
        };
        let (inputs, outputs) = (columns(inputs), columns(outputs));
        let header = table.first().map_or(&[][..], Vec::as_slice);
        if !inputs
            .iter()
            .chain(&outputs)
            .map(|column| &column.name)
            .eq(header)
        {
            return Err(format!(
                "the table does not match the signature {signature}"
            ));
        }
        let row = |cells: &Vec<String>| {
            cells
                .iter()
                .map(|cell| literal::parse(cell)?.to_json())
                .collect()
        };
        let rows = table.iter().skip(1).map(row).collect::<Result<_, _>>()?;
        Ok(Self {
            name: name.trim().to_owned(),
            inputs,
            outputs,
            rows,
        })
    }
}

fn columns(list: &str) -> Vec<Column> {
    (list.split(',').filter_map(|column| column.split_once("::")))
        .map(|(name, type_name)| Column {
            name: name.trim().to_owned(),
            type_name: type_name.trim().trim_end_matches('?').to_owned(),
        })
        .collect()
}
