//! Loads feature files into plain scenarios, with backgrounds put first and outlines expanded.

use std::fs;
use std::path::{Path, PathBuf};

use gherkin::{Feature, GherkinEnv};

#[derive(Debug, Clone)]
pub struct Step {
    /// The sentence, without its keyword.
    pub text: String,
    /// The block of text that follows it, which is always a query. Empty if there is none.
    pub query: String,
    pub table: Vec<Vec<String>>,
}

#[derive(Debug, Clone)]
pub struct Scenario {
    /// The feature and number, and for an outline the example: `List2 [9] | 1 | null |`. It does not
    /// change when other scenarios or examples come and go.
    pub name: String,
    pub title: String,
    pub steps: Vec<Step>,
}

#[derive(Debug, Clone)]
pub struct Suite {
    pub scenarios: Vec<Scenario>,
    /// Holds the graphs that scenarios name.
    pub(crate) graphs: PathBuf,
}

impl Suite {
    /// Reads the folder that holds `features` and `graphs`.
    pub fn load(folder: &Path) -> Result<Self, String> {
        let mut scenarios = Vec::new();
        for path in feature_files(&folder.join("features"))? {
            let parsed = Scenario::parse_feature(&read(&path)?);
            scenarios.extend(parsed.map_err(|error| format!("{}: {error}", path.display()))?);
        }
        Ok(Self {
            scenarios,
            graphs: folder.join("graphs"),
        })
    }

    /// A suite of one feature, which names no graph.
    pub fn from_feature(text: &str) -> Result<Self, String> {
        Ok(Self {
            scenarios: Scenario::parse_feature(text)?,
            graphs: PathBuf::new(),
        })
    }
}

pub(crate) fn read(path: &Path) -> Result<String, String> {
    fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))
}

fn feature_files(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let unreadable = |error| format!("{}: {error}", folder.display());
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        if path.is_dir() {
            files.extend(feature_files(&path)?);
        } else if path
            .extension()
            .is_some_and(|extension| extension == "feature")
        {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

impl Scenario {
    fn parse_feature(text: &str) -> Result<Vec<Self>, String> {
        // The parser also refuses a feature with no scenarios, of which the TCK has many.
        if !text
            .lines()
            .any(|line| line.trim_start().starts_with("Scenario"))
        {
            return Ok(Vec::new());
        }
        // Tags change nothing here, and one with no scenario after it is refused too.
        let text: String = text
            .lines()
            .filter(|line| !line.trim_start().starts_with('@'))
            .map(|line| escape_lone_backslashes(line) + "\n")
            .collect();
        let feature =
            Feature::parse(text, GherkinEnv::default()).map_err(|error| format!("{error:?}"))?;
        let mut scenarios = Vec::new();
        for scenario in &feature.scenarios {
            let background = feature
                .background
                .iter()
                .flat_map(|background| &background.steps);
            let plain = Self {
                name: format!(
                    "{} {}",
                    first_word(&feature.name),
                    first_word(&scenario.name)
                ),
                title: scenario.name.clone(),
                steps: background
                    .chain(&scenario.steps)
                    .map(Step::from_gherkin)
                    .collect(),
            };
            let tables = scenario
                .examples
                .iter()
                .filter_map(|examples| examples.table.as_ref());
            for (header, examples) in tables.filter_map(|table| table.rows.split_first()) {
                scenarios.extend(examples.iter().map(|example| plain.filled(header, example)));
            }
            if scenario.examples.is_empty() {
                scenarios.push(plain);
            }
        }
        Ok(scenarios)
    }

    fn filled(&self, header: &[String], example: &[String]) -> Self {
        let fill = |text: &String| {
            (header.iter().zip(example)).fold(text.clone(), |text, (name, value)| {
                text.replace(&format!("<{name}>"), value)
            })
        };
        let step = |step: &Step| Step {
            text: fill(&step.text),
            query: fill(&step.query),
            table: step
                .table
                .iter()
                .map(|row| row.iter().map(fill).collect())
                .collect(),
        };
        Self {
            name: format!(
                "{} | {} |",
                self.name,
                example.join(" | ").replace('\n', "\\n")
            ),
            title: fill(&self.title),
            steps: self.steps.iter().map(step).collect(),
        }
    }
}

impl Step {
    fn from_gherkin(step: &gherkin::Step) -> Self {
        Self {
            text: step.value.trim().to_owned(),
            query: step
                .docstring
                .as_deref()
                .unwrap_or_default()
                .trim()
                .to_owned(),
            table: step
                .table
                .as_ref()
                .map(|table| table.rows.clone())
                .unwrap_or_default(),
        }
    }
}

fn first_word(text: &str) -> &str {
    text.split_whitespace().next().unwrap_or_default()
}

/// In a table Gherkin keeps a backslash that escapes nothing, and the parser refuses one.
fn escape_lone_backslashes(line: &str) -> String {
    if !line.trim_start().starts_with('|') {
        return line.to_owned();
    }
    let mut escaped = String::new();
    let mut rest = line.chars().peekable();
    while let Some(next) = rest.next() {
        escaped.push(next);
        if next == '\\' {
            escaped.push(
                rest.next_if(|c| matches!(c, 'n' | '|' | '\\'))
                    .unwrap_or('\\'),
            );
        }
    }
    escaped
}
