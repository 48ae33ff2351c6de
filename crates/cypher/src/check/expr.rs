//! Checks expressions. One is refused only if no value of its operands' types could work.

use graph_query::error::Span;
use graph_query::logical::{Expr, ExprKind};
use graph_value::{Kinds, Meter, Text, Value};

use super::Checker;
use super::scope::{Type, Typed, Visibility};
use crate::parse::ast::{self, Arithmetic, Name, Quantifier, SubqueryKind, Test};
use crate::{Class, Result};

const BOOLEAN: Type = Type::of(Kinds::BOOLEAN);
const SIGNED: Kinds = Kinds::NUMBER.or(Kinds::TEMPORAL);

type Checked = Result<(ExprKind, Type)>;

fn constant(value: Value) -> (ExprKind, Type) {
    let ty = if value.is_null() {
        Type::ANY
    } else {
        Type::of(value.kind())
    };
    (ExprKind::Constant(value), ty)
}

/// The value of a built-in name such as `Infinity`. A variable of the same name takes precedence.
fn named_value(name: &str) -> Option<(ExprKind, Type)> {
    let is = |word: &str| name.eq_ignore_ascii_case(word);
    let clocks = [
        ("CURRENT_DATE", "date"),
        ("CURRENT_TIME", "time"),
        ("CURRENT_TIMESTAMP", "datetime"),
        ("LOCAL_TIME", "localtime"),
        ("LOCAL_TIMESTAMP", "localdatetime"),
    ];
    if let Some((_, function)) = clocks.into_iter().find(|(word, _)| is(word)) {
        let function = graph_temporal::Function::named(function)?;
        return Some((
            ExprKind::Temporal(function, Vec::new()),
            Type::of(Kinds::TEMPORAL),
        ));
    }
    let numbers = [
        ("Inf", f64::INFINITY),
        ("Infinity", f64::INFINITY),
        ("NaN", f64::NAN),
    ];
    numbers
        .into_iter()
        .find(|(word, _)| is(word))
        .map(|(_, number)| constant(Value::Float(number)))
}

impl<'a> Checker<'a> {
    pub(super) fn expr(&mut self, source: &'a ast::Expr) -> Result<Typed> {
        use ast::ExprKind as E;
        self.interrupts.tick()?;
        if let Some(projected) = self.projected(source) {
            return Ok(projected);
        }
        let span = source.span;
        let (kind, ty) = match &*source.kind {
            E::Variable(name) => match named_value(name) {
                Some(value) if self.find(name, span)?.is_none() => Ok(value),
                _ => return self.variable(name, span),
            },
            E::Subject => Ok((ExprKind::Slot(self.subject), Type::ANY)),
            E::Call {
                name,
                distinct,
                arguments,
            } => return self.call(source, name, *distinct, arguments),
            E::CountAll => return self.call(source, "count", false, &[]),
            E::Subquery(kind, query) => return self.subquery(*kind, query, span),
            E::Pattern(pattern) => return self.shortest_path_value(pattern, span),
            E::PatternComprehension(pattern, map) => {
                return self.pattern_subquery(SubqueryKind::Collect, pattern, Some(map), span);
            }
            E::Parameter(name) => {
                let expr = self.parameter(name, span);
                return Ok(Typed {
                    expr,
                    ty: Type::ANY,
                });
            }
            E::Plus(inner) => {
                let inner = self.expr(inner)?;
                return inner.clone().expect(SIGNED).map(|_| inner);
            }
            E::Comprehension {
                quantifier,
                variable,
                list,
                filter,
                map,
            } => self.comprehension(*quantifier, variable, list, filter.as_ref(), map.as_ref()),
            E::Reduce {
                accumulator,
                initial,
                variable,
                list,
                step,
            } => self.reduce(accumulator, initial, variable, list, step),
            E::Case {
                subject,
                arms,
                otherwise,
            } => self.case(subject.as_ref(), arms, otherwise.as_ref()),
            E::Arithmetic(first, rest) => self.arithmetic(first, rest),
            E::Property(..) | E::Index(..) | E::Slice(..) | E::MapProjection { .. } => {
                self.access(source)
            }
            E::Null
            | E::Bool(_)
            | E::Integer(_)
            | E::Float(_)
            | E::String(_)
            | E::List(_)
            | E::Map(_) => self.literal(source),
            _ => self.operator(source),
        }?;
        let expr = Expr::new(kind, span);
        Ok(Typed { expr, ty })
    }

    /// An expression in a place that needs a truth value, where a pattern may stand too.
    pub(super) fn predicate(&mut self, source: &'a ast::Expr) -> Result<Expr> {
        match &*source.kind {
            ast::ExprKind::Pattern(pattern) => {
                self.pattern_subquery(SubqueryKind::Exists, pattern, None, source.span)
            }
            _ => self.expr(source),
        }?
        .expect(Kinds::BOOLEAN)
    }

    pub(super) fn value(&mut self, source: &'a ast::Expr) -> Result<Expr> {
        Ok(self.expr(source)?.expr)
    }

    pub(super) fn parameter(&mut self, name: &Text, span: Span) -> Expr {
        let next = self.parameters.len();
        let (index, _) = *self.parameters.entry(name.clone()).or_insert((next, span));
        Expr::new(ExprKind::Parameter(index), span)
    }

    /// Records that a property is named by this expression.
    pub(super) fn record_key(&mut self, key: &Typed) {
        match &*key.expr.kind {
            ExprKind::Constant(Value::String(key)) => self.keys.add(key),
            _ if key.ty.kinds.intersects(Kinds::STRING) => self.keys.add_all(),
            _ => {}
        }
    }

    /// Records that a pattern's map is compared with an element's properties.
    pub(super) fn record_keys(&mut self, map: Option<&ast::Expr>) {
        if let Some(ast::ExprKind::Map(entries)) = map.map(|map| &*map.kind) {
            entries.iter().for_each(|(key, _)| self.keys.add(key));
        }
    }

    fn literal(&mut self, source: &'a ast::Expr) -> Checked {
        use ast::ExprKind as E;
        Ok(match &*source.kind {
            E::Bool(value) => constant(Value::Bool(*value)),
            E::Integer(value) => constant(Value::Integer(*value)),
            E::Float(bits) => constant(Value::Float(f64::from_bits(*bits))),
            E::String(text) => constant(Value::String(text.clone())),
            E::List(sources) => {
                let (mut items, mut kinds) = (Vec::new(), Kinds::NONE);
                for source in sources {
                    let item = self.expr(source)?;
                    kinds = kinds.or(item.ty.kinds);
                    items.push(item.expr);
                }
                let known = items.iter().map(|item| match &*item.kind {
                    ExprKind::Constant(value) => Some(value.clone()),
                    _ => None,
                });
                let known: Option<Value> = known.collect();
                (
                    known.map_or(ExprKind::List(items), ExprKind::Constant),
                    Type::list_of(kinds),
                )
            }
            E::Map(entries) => {
                let entries = entries
                    .iter()
                    .map(|(key, value)| Ok((key.clone(), self.value(value)?)));
                (
                    ExprKind::Map(entries.collect::<Result<_>>()?),
                    Type::of(Kinds::MAP),
                )
            }
            _ => constant(Value::Null),
        })
    }

    /// Checks the operand of `.key` or `[index]`. A wrong type is a type error, but a syntax error
    /// for a path.
    fn container(&mut self, source: &'a ast::Expr, wanted: Kinds) -> Result<Typed> {
        let container = self.expr(source)?;
        let found = container.ty.kinds;
        if found.intersects(wanted) {
            return Ok(container);
        }
        let class = if found == Kinds::PATH {
            Class::Syntax
        } else {
            Class::Type
        };
        Err(class
            .error(format!("expected {wanted}, found {found}"))
            .at(source.span))
    }

    fn access(&mut self, source: &'a ast::Expr) -> Checked {
        use ast::ExprKind as E;
        const HAS_KEYS: Kinds = Kinds::KEYED.or(Kinds::TEMPORAL);
        Ok(match &*source.kind {
            E::Property(inner, key) => {
                self.keys.add(key);
                (
                    ExprKind::Property(self.container(inner, HAS_KEYS)?.expr, key.clone()),
                    Type::ANY,
                )
            }
            E::Index(inner, index) => {
                let inner = self.container(inner, HAS_KEYS.or(Kinds::LIST))?;
                let index = self.expr(index)?;
                if inner.ty.kinds.intersects(Kinds::ELEMENT) {
                    self.record_key(&index);
                }
                (ExprKind::Index(inner.expr, index.expr), Type::ANY)
            }
            E::Slice(list, from, to) => {
                let list = self.container(list, Kinds::LIST)?;
                let from = from.as_ref().map(|from| self.value(from)).transpose()?;
                let to = to.as_ref().map(|to| self.value(to)).transpose()?;
                (
                    ExprKind::Slice(list.expr, from, to),
                    Type::list_of(list.ty.items),
                )
            }
            E::MapProjection {
                source,
                all,
                entries,
            } => {
                let source = self.expr(source)?.expect(Kinds::KEYED)?;
                entries.iter().for_each(|(key, _)| self.keys.add(key));
                if *all {
                    self.keys.add_all();
                }
                let entries = entries.iter().map(|(key, value)| {
                    let own = || {
                        Ok(Expr::new(
                            ExprKind::Property(source.clone(), key.clone()),
                            source.span,
                        ))
                    };
                    Ok((
                        key.clone(),
                        value.as_ref().map_or_else(own, |value| self.value(value))?,
                    ))
                });
                let (entries, all) = (entries.collect::<Result<_>>()?, *all);
                (
                    ExprKind::MapProjection {
                        source,
                        all,
                        entries,
                    },
                    Type::of(Kinds::MAP),
                )
            }
            _ => constant(Value::Null),
        })
    }

    fn operator(&mut self, source: &'a ast::Expr) -> Checked {
        use ast::ExprKind as E;
        let kind = match &*source.kind {
            E::Negate(inner) => {
                let inner = self.expr(inner)?;
                let ty = inner.ty;
                return Ok((ExprKind::Negate(inner.expect(SIGNED)?), ty));
            }
            E::HasLabels(inner, labels) => {
                let subject = self.expr(inner)?.expect(Kinds::ELEMENT)?;
                // Each term of a computed label expression would evaluate the subject again.
                if labels.is_computed() && subject.as_slot().is_none() {
                    return Err(inner
                        .span
                        .unsupported("a dynamic label of anything but a variable"));
                }
                self.label_test(&subject, labels)?
            }
            E::Not(inner) => ExprKind::Not(self.predicate(inner)?),
            E::IsNull(inner, negated) => ExprKind::IsNull(self.value(inner)?, *negated),
            E::IsType(inner, ty) => ExprKind::IsType(self.value(inner)?, ty.clone()),
            E::IsTruth(inner, wanted) => {
                let node = |kind| Expr::new(kind, source.span);
                let (opposite, no) = (
                    node(ExprKind::Not(self.predicate(inner)?)),
                    node(ExprKind::Constant(Value::Bool(false))),
                );
                match wanted {
                    Some(true) => ExprKind::Coalesce(vec![node(ExprKind::Not(opposite)), no]),
                    Some(false) => ExprKind::Coalesce(vec![opposite, no]),
                    None => ExprKind::IsNull(opposite, false),
                }
            }
            E::Logic(op, operands) => {
                let operands = operands.iter().map(|operand| self.predicate(operand));
                ExprKind::Logic(*op, operands.collect::<Result<_>>()?)
            }
            E::Comparison(first, rest) => {
                let first = self.value(first)?;
                let rest = rest.iter().map(|(op, right)| Ok((*op, self.value(right)?)));
                ExprKind::Comparison(first, rest.collect::<Result<_>>()?)
            }
            E::Test(op, left, right) => {
                let wanted = if *op == Test::In {
                    Kinds::LIST
                } else {
                    Kinds::ANY
                };
                ExprKind::Test(*op, self.value(left)?, self.expr(right)?.expect(wanted)?)
            }
            _ => ExprKind::Constant(Value::Null),
        };
        Ok((kind, BOOLEAN))
    }

    fn arithmetic(
        &mut self,
        first: &'a ast::Expr,
        sources: &'a [(Arithmetic, ast::Expr)],
    ) -> Checked {
        let first = self.expr(first)?;
        let (mut kinds, mut rest) = (first.ty.kinds, Vec::new());
        for (op, source) in sources {
            let right = self.expr(source)?;
            let (left_kinds, right_kinds) = (kinds, right.ty.kinds);
            kinds = result_kinds(*op, left_kinds, right_kinds);
            if kinds == Kinds::NONE {
                let message =
                    format!("the operator does not apply to {left_kinds} and {right_kinds}");
                return Err(source.span.syntax(message));
            }
            rest.push((*op, right.expr));
        }
        Ok((ExprKind::Arithmetic(first.expr, rest), Type::of(kinds)))
    }

    fn case(
        &mut self,
        subject: Option<&'a ast::Expr>,
        sources: &'a [(Vec<ast::Expr>, ast::Expr)],
        otherwise: Option<&'a ast::Expr>,
    ) -> Checked {
        let subject = subject.map(|subject| self.value(subject)).transpose()?;
        let subject = subject.map(|subject| (self.new_slot(None), subject));
        let mut arms = Vec::new();
        for (tests, result) in sources {
            let test = |source| {
                self.subject = subject.as_ref().map_or(0, |(slot, _)| *slot);
                self.predicate(source)
            };
            let tests = tests.iter().map(test).collect::<Result<_>>()?;
            arms.push((tests, self.value(result)?));
        }
        let otherwise = otherwise.map(|source| self.value(source)).transpose()?;
        Ok((
            ExprKind::Case {
                subject,
                arms,
                otherwise,
            },
            Type::ANY,
        ))
    }

    fn comprehension(
        &mut self,
        quantifier: Option<Quantifier>,
        variable: &Name,
        list: &'a ast::Expr,
        filter: Option<&'a ast::Expr>,
        map: Option<&'a ast::Expr>,
    ) -> Checked {
        let list = self.expr(list)?;
        let mut items = list.ty.items;
        let list = list.expect(Kinds::LIST)?;
        self.push_scope(Visibility::Inherited);
        let item = self.shadow(variable, Type::of(items));
        let filter = filter.map(|filter| self.predicate(filter)).transpose()?;
        let map = map.map(|map| self.expr(map)).transpose()?.map(|map| {
            items = map.ty.kinds;
            map.expr
        });
        self.pop_scope();
        let ty = quantifier.map_or(Type::list_of(items), |_| BOOLEAN);
        Ok((
            ExprKind::Comprehension {
                quantifier,
                item,
                list,
                filter,
                map,
            },
            ty,
        ))
    }

    fn reduce(
        &mut self,
        accumulator: &Name,
        initial: &'a ast::Expr,
        variable: &Name,
        list: &'a ast::Expr,
        step: &'a ast::Expr,
    ) -> Checked {
        let (initial, list) = (self.value(initial)?, self.expr(list)?);
        self.push_scope(Visibility::Inherited);
        let accumulator = self.shadow(accumulator, Type::ANY);
        let item = self.shadow(variable, Type::of(list.ty.items));
        let (list, step) = (list.expect(Kinds::LIST)?, self.value(step)?);
        self.pop_scope();
        Ok((
            ExprKind::Reduce {
                accumulator,
                initial,
                item,
                list,
                step,
            },
            Type::ANY,
        ))
    }

    fn shortest_path_value(&mut self, pattern: &'a ast::Match, span: Span) -> Result<Typed> {
        let Some(selector) = pattern.paths.first().and_then(|path| path.selector) else {
            return Err(span.syntax("a pattern can only be used as a condition here").with_hint(
                "Use COUNT { pattern }, EXISTS { pattern } or a comprehension, [pattern | value].",
            ));
        };
        let paths = self.pattern_subquery(SubqueryKind::Collect, pattern, None, span)?;
        if selector.groups {
            return Ok(paths);
        }
        let first = Expr::new(ExprKind::Constant(Value::Integer(0)), span);
        let expr = Expr::new(ExprKind::Index(paths.expr, first), span);
        Ok(Typed {
            expr,
            ty: Type::of(Kinds::PATH),
        })
    }
}

/// The kinds that an arithmetic operator can give for operands of these kinds.
fn result_kinds(op: Arithmetic, left: Kinds, right: Kinds) -> Kinds {
    use Arithmetic as A;
    const PRINTABLE: Kinds = SIGNED.or(Kinds::STRING).or(Kinds::BOOLEAN);
    let pairs: &[(Kinds, Kinds, Kinds)] = match op {
        A::Add => &[
            (Kinds::NUMBER, Kinds::NUMBER, Kinds::NUMBER),
            (Kinds::STRING, PRINTABLE, Kinds::STRING),
            (Kinds::LIST, Kinds::ANY, Kinds::LIST),
            (Kinds::TEMPORAL, Kinds::TEMPORAL, Kinds::TEMPORAL),
        ],
        A::Concatenate => &[
            (Kinds::STRING, Kinds::STRING, Kinds::STRING),
            (Kinds::LIST, Kinds::LIST, Kinds::LIST),
        ],
        A::Subtract => &[
            (Kinds::NUMBER, Kinds::NUMBER, Kinds::NUMBER),
            (Kinds::TEMPORAL, Kinds::TEMPORAL, Kinds::TEMPORAL),
        ],
        A::Multiply | A::Divide => &[
            (Kinds::NUMBER, Kinds::NUMBER, Kinds::NUMBER),
            (Kinds::TEMPORAL, Kinds::NUMBER, Kinds::TEMPORAL),
        ],
        A::Modulo | A::Power => &[(Kinds::NUMBER, Kinds::NUMBER, Kinds::NUMBER)],
    };
    let fits = |(a, b, _): &&(Kinds, Kinds, Kinds)| {
        (left.intersects(*a) && right.intersects(*b))
            || (left.intersects(*b) && right.intersects(*a))
    };
    pairs
        .iter()
        .filter(fits)
        .fold(Kinds::NONE, |kinds, pair| kinds.or(pair.2))
}
