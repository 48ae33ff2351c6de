//! Reads the notation of the TCK's tables, such as `<(:A {n: 1})-[:T]->()>`. It shares no code with
//! the engine's parser, so that one fault cannot hide in both.

use std::collections::BTreeSet;

use crate::value::{Hop, Map, Value};

type Parsed<T> = Result<T, String>;

pub(crate) fn parse(text: &str) -> Parsed<Value> {
    let mut reader = Reader(text);
    match reader.value() {
        Ok(value) if reader.0.trim().is_empty() => Ok(value),
        Ok(_) => Err(format!("cannot read {text}: text after the value")),
        Err(reason) => Err(format!("cannot read {text}: {reason}")),
    }
}

struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn sees(&mut self, token: &str) -> bool {
        self.0 = self.0.trim_start();
        self.0.starts_with(token)
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.sees(token);
        if found {
            self.0 = &self.0[token.len()..];
        }
        found
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        self.eat(token)
            .then_some(())
            .ok_or_else(|| format!("expected {token}"))
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self
            .0
            .split_at(self.0.find(|c| !keep(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn separated<T>(
        &mut self,
        close: &str,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn value(&mut self) -> Parsed<Value> {
        if self.eat("'") {
            self.string().map(Value::Text)
        } else if self.sees("[:") {
            self.relationship()
        } else if self.eat("[") {
            self.separated("]", Self::value).map(Value::List)
        } else if self.sees("{") {
            self.properties().map(Value::Map)
        } else if self.sees("(") {
            self.node()
        } else if self.eat("<") {
            self.path()
        } else {
            match self.take_while(|c| c.is_alphanumeric() || "+-.".contains(c)) {
                "null" => Ok(Value::Null),
                "true" => Ok(Value::Boolean(true)),
                "false" => Ok(Value::Boolean(false)),
                "NaN" => Ok(Value::float(f64::NAN)),
                "Inf" => Ok(Value::float(f64::INFINITY)),
                "-Inf" => Ok(Value::float(f64::NEG_INFINITY)),
                number => Value::number(number),
            }
        }
    }

    fn string(&mut self) -> Parsed<String> {
        let mut text = String::new();
        let mut rest = self.0.chars();
        loop {
            match rest.next().ok_or("the string does not end")? {
                '\'' => break,
                '\\' => match rest.next().ok_or("the string does not end")? {
                    escaped @ ('\\' | '\'') => text.push(escaped),
                    other => text.extend(['\\', other]),
                },
                other => text.push(other),
            }
        }
        self.0 = rest.as_str();
        Ok(text)
    }

    fn name(&mut self) -> Parsed<String> {
        if self.eat("`") {
            let name = self.take_while(|c| c != '`');
            return self.expect("`").map(|()| name.to_owned());
        }
        match self.take_while(|c| c.is_alphanumeric() || c == '_') {
            "" => Err("expected a name".into()),
            name => Ok(name.to_owned()),
        }
    }

    fn properties(&mut self) -> Parsed<Map> {
        if !self.eat("{") {
            return Ok(Map::new());
        }
        let entries = self.separated("}", |reader| {
            let key = reader.name()?;
            reader.expect(":")?;
            Ok((key, reader.value()?))
        })?;
        Ok(entries.into_iter().collect())
    }

    fn node(&mut self) -> Parsed<Value> {
        self.expect("(")?;
        let mut labels = BTreeSet::new();
        while self.eat(":") {
            labels.insert(self.name()?);
        }
        let node = Value::Node(labels, self.properties()?);
        self.expect(")").map(|()| node)
    }

    fn relationship(&mut self) -> Parsed<Value> {
        self.expect("[:")?;
        let relationship = Value::Relationship(self.name()?, self.properties()?);
        self.expect("]").map(|()| relationship)
    }

    fn path(&mut self) -> Parsed<Value> {
        let start = self.node()?;
        let mut hops = Vec::new();
        while !self.eat(">") {
            let forward = !self.eat("<");
            self.expect("-")?;
            let relationship = self.relationship()?;
            self.expect(if forward { "->" } else { "-" })?;
            hops.push(Hop {
                relationship,
                forward,
                node: self.node()?,
            });
        }
        Ok(Value::Path(Box::new(start), hops))
    }
}
