//! Comparisons. A dictionary is sorted, so a property is compared with a constant by comparing codes.

use std::cmp::Ordering;
use std::rc::Rc;

use graph_model::source::NULL;
use graph_value::{MAX_EXACT_INTEGER, Value};

use crate::Result;
use crate::chunked::context::{ColumnTest, Context};
use crate::chunked::data::{Chunk, Codes, Numbers, Shared, Vector, is_identical};
use crate::logical::{Comparison, Expr};

/// Searching a dictionary for a constant costs about as much as decoding this many rows.
const ROWS_PER_SEARCH: usize = 48;

type Truths = Vec<Option<bool>>;

/// The operator's truth where its left operand is less than, equal to and greater than its right.
fn outcomes(op: Comparison) -> [bool; 3] {
    match op {
        Comparison::Equal => [false, true, false],
        Comparison::NotEqual => [true, false, true],
        Comparison::Less => [true, false, false],
        Comparison::LessOrEqual => [true, true, false],
        Comparison::Greater => [false, false, true],
        Comparison::GreaterOrEqual => [false, true, true],
    }
}

/// NaN is neither less, equal nor greater, and only `<>` holds for it.
fn compare_pairs<T: PartialOrd>(op: Comparison, a: &[T], b: &[T]) -> Truths {
    let ([less, equal, greater], negated) = match op {
        Comparison::NotEqual => (outcomes(Comparison::Equal), true),
        _ => (outcomes(op), false),
    };
    let holds = |(a, b): (&T, &T)| (less & (a < b)) | (equal & (a == b)) | (greater & (a > b));
    (a.iter().zip(b).map(|pair| Some(holds(pair) != negated))).collect()
}

fn compare_numbers<T: PartialOrd + Clone>(
    op: Comparison,
    a: &Numbers<'_, T>,
    b: &Numbers<'_, T>,
) -> Truths {
    let mut truths = compare_pairs(op, &a.values, &b.values);
    for row in a.nulls.iter().chain(&b.nulls) {
        truths[*row as usize] = None;
    }
    truths
}

impl<'v> Context<'v> {
    pub(super) fn comparison(
        &self,
        expr: &Expr,
        first: &Expr,
        rest: &[(Comparison, Expr)],
        chunk: &Chunk<'v>,
    ) -> Result<Vector<'v>> {
        let (mut left, mut verdict) = (self.eval(first, chunk)?, None::<Vector<'v>>);
        for (position, (op, operand)) in rest.iter().enumerate() {
            let right = self.eval(operand, chunk)?;
            let next = match self.compare((expr, position), *op, &left, &right, chunk.len)? {
                Some(truths) => Vector::Truths(truths),
                None => self.map_values(&[left, right.clone()], chunk.len, &|values| {
                    Ok(op.evaluate(&values[0], &values[1], self.interrupts)?.into())
                })?,
            };
            verdict = Some(match verdict {
                None => next,
                Some(so_far) => {
                    let both = |(a, b): (&Option<bool>, &Option<bool>)| match (a, b) {
                        (Some(false), _) | (_, Some(false)) => Some(false),
                        _ => a.and(*b),
                    };
                    let [a, b] = [&so_far, &next].map(|at| at.truths(chunk.len, self.decoder));
                    Vector::Truths(a?.iter().zip(&*b?).map(both).collect())
                }
            });
            left = right;
        }
        Ok(verdict.unwrap_or(Vector::Constant(Value::Bool(true))))
    }

    /// `None` if no shortcut applies.
    fn compare(
        &self,
        name: (&Expr, usize),
        op: Comparison,
        left: &Shared<'v>,
        right: &Shared<'v>,
        len: usize,
    ) -> Result<Option<Truths>> {
        use Vector as V;
        let is_equality = matches!(op, Comparison::Equal | Comparison::NotEqual);
        let is_nodes = |at: &V<'_>| matches!(at, V::Nodes(_) | V::Constant(Value::Node(_)));
        let of_numbers = |a: &[u32], b: &[u32]| {
            let equal = op == Comparison::Equal;
            let truth =
                |(a, b): (&u32, &u32)| (*a != NULL && *b != NULL).then_some((a == b) == equal);
            Ok(Some(a.iter().zip(b).map(truth).collect()))
        };
        match (&**left, &**right) {
            (V::Constant(_), V::Constant(_)) => return Ok(None),
            (V::Codes(codes), V::Constant(constant)) => {
                return self.compare_codes(name, op, codes, constant);
            }
            (V::Constant(constant), V::Codes(codes)) => {
                return self.compare_codes(name, op.mirrored(), codes, constant);
            }
            (V::Codes(a), V::Codes(b)) if a.has_column(&b.column) && self.is_one_scale(a)? => {
                let mut truths = compare_pairs(op, &a.codes, &b.codes);
                for (truth, (x, y)) in truths.iter_mut().zip(a.codes.iter().zip(&b.codes)) {
                    if *x == NULL || *y == NULL {
                        *truth = None;
                    } else if *x.max(y) >= a.known {
                        *truth = op.evaluate(&a.decode(*x)?, &b.decode(*y)?, self.interrupts)?;
                    }
                }
                return Ok(Some(truths));
            }
            (V::Edges(a), V::Edges(b)) if is_equality => return of_numbers(a, b),
            (a, b) if is_equality && is_nodes(a) && is_nodes(b) => {
                return of_numbers(&a.nodes(len, self.decoder)?, &b.nodes(len, self.decoder)?);
            }
            _ => {}
        }
        if let Some(a) = left.integers(len)?
            && let Some(b) = right.integers(len)?
        {
            return Ok(Some(compare_numbers(op, &a, &b)));
        }
        let [left, right] = [left, right].map(|vector| match **vector {
            V::Constant(Value::Integer(number)) if (number as f64).abs() < MAX_EXACT_INTEGER => {
                Rc::new(V::Constant(Value::Float(number as f64)))
            }
            _ => vector.clone(),
        });
        let floats = left.floats(len)?.zip(right.floats(len)?);
        Ok(floats.map(|(a, b)| compare_numbers(op, &a, &b)))
    }

    /// Whether `<` orders a value with itself, as it does not a NaN, a duration or a map.
    fn is_comparable_scalar(&self, value: &Value) -> Result<bool> {
        Ok(value.depth() == 0 && self.are_comparable(value, value)?)
    }

    fn are_comparable(&self, a: &Value, b: &Value) -> Result<bool> {
        Ok(matches!(a.compare(b, self.interrupts)?, Some(Some(_))))
    }

    /// Whether any two codes of a dictionary compare as their values do.
    fn is_one_scale(&self, codes: &Codes<'v>) -> Result<bool> {
        if codes.known == 0 || !codes.column.is_strictly_ordered() {
            return Ok(false);
        }
        let (first, last) = (codes.decode(0)?, codes.decode(codes.known - 1)?);
        Ok(self.is_comparable_scalar(&first)? && self.are_comparable(&first, &last)?)
    }

    /// Lends what is known about an operator of an expression on a column and a constant.
    pub(super) fn with_column_test<T>(
        &self,
        (expr, position): (&Expr, usize),
        codes: &Codes<'v>,
        constant: &Value,
        work: impl FnOnce(&mut ColumnTest<'v>) -> Result<T>,
    ) -> Result<T> {
        let name = (Rc::as_ptr(&expr.kind), position);
        let known = self.caches.borrow_mut().tests.remove(&name);
        let fits = |at: &ColumnTest<'v>| {
            codes.has_column(&at.column) && is_identical(&at.constant, constant)
        };
        let mut test = known.filter(fits).unwrap_or_else(|| ColumnTest {
            column: codes.column.clone(),
            constant: constant.clone(),
            bounds: None,
            outcomes: Vec::new(),
            rows: 0,
        });
        test.rows += codes.codes.len();
        let result = work(&mut test);
        self.caches.borrow_mut().tests.insert(name, test);
        result
    }

    fn compare_codes(
        &self,
        name: (&Expr, usize),
        op: Comparison,
        codes: &Codes<'v>,
        constant: &Value,
    ) -> Result<Option<Truths>> {
        if !self.is_comparable_scalar(constant)? {
            return Ok(None);
        }
        let bounds = self.with_column_test(name, codes, constant, |test| {
            if test.bounds.is_none() && test.rows >= ROWS_PER_SEARCH {
                test.bounds = Some(self.locate(codes, constant)?);
            }
            Ok(test.bounds)
        })?;
        let Some([start, equal, greater, end]) = bounds else {
            return Ok(None);
        };
        let [if_less, if_equal, if_greater] = outcomes(op);
        let truth = |&code: &u32| {
            let (is_less, is_greater) = (code < equal, code >= greater);
            let is_equal = !is_less & !is_greater;
            let holds = (if_less & is_less) | (if_equal & is_equal) | (if_greater & is_greater);
            (code != NULL).then_some(holds)
        };
        let mut truths: Truths = codes.codes.iter().map(truth).collect();
        if (start, end) != (0, codes.known) || !codes.exceptions.is_empty() {
            for (truth, code) in truths.iter_mut().zip(&codes.codes) {
                if !(start..end).contains(code) && *code != NULL {
                    *truth = op.evaluate(&codes.decode(*code)?, constant, self.interrupts)?;
                }
            }
        }
        Ok(Some(truths))
    }

    /// As [`ColumnTest::bounds`]. The values that `<` orders with a scalar lie together in the order
    /// of ORDER BY.
    fn locate(&self, codes: &Codes<'v>, constant: &Value) -> Result<[u32; 4]> {
        let search = |mut start: u32, mut end: u32, is_before: &dyn Fn(&Value) -> Result<bool>| {
            // Mostly one end of the range is the answer, so each is tried first.
            for probe in 0.. {
                let middle = match probe {
                    _ if start == end => break,
                    0 => start,
                    1 => end - 1,
                    _ => start + (end - start) / 2,
                };
                match is_before(&codes.decode(middle)?)? {
                    true => start = middle + 1,
                    false => end = middle,
                }
            }
            Ok::<_, crate::Error>(start)
        };
        let order = |value: &Value| value.order(constant, self.interrupts);
        let equal = search(0, codes.known, &|at| Ok(order(at)? == Ordering::Less))?;
        let last = match codes.column.is_strictly_ordered() {
            true => codes.known.min(equal + 1),
            false => codes.known,
        };
        let greater = search(equal, last, &|at| Ok(order(at)? == Ordering::Equal))?;
        let start = search(0, equal, &|at| Ok(!self.are_comparable(at, constant)?))?;
        let end = search(greater, codes.known, &|at| {
            self.are_comparable(at, constant)
        })?;
        Ok([start, equal, greater, end])
    }
}
