//! The cancellable sorts, against the standard library's.

use std::cell::Cell;

use graph_value::sort::{distinct, merge_sort, select, sort_by, sort_unstable, text_order};
use graph_value::{Meter, Unmetered};
use rand::prelude::*;

const MILLION: usize = 1 << 20;

fn numbers(seed: u64, count: usize, different: u64) -> Vec<u64> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| rng.random_range(0..different)).collect()
}

fn sorted<T: Ord + Clone>(items: &[T]) -> Vec<T> {
    let mut items = items.to_vec();
    items.sort();
    items
}

fn proceed() -> Result<(), ()> {
    Ok(())
}

/// Fails once this many units of work are spent.
struct Budget(Cell<usize>);

impl Meter for Budget {
    type Error = ();

    fn spend(&self, units: usize) -> Result<(), ()> {
        self.0
            .get()
            .checked_sub(units)
            .map(|left| self.0.set(left))
            .ok_or(())
    }

    fn reserve(&self, bytes: usize) -> Result<(), ()> {
        self.spend_bytes(bytes)
    }
}

#[test]
fn a_long_sort_is_right_and_never_goes_long_without_a_checkpoint() {
    let count = 4 * MILLION as u64;
    let mut items: Vec<u64> = (0..count).map(|at| at * 1_000_003 % count).collect();
    let (since, longest) = (Cell::new(0), Cell::new(0));
    let checkpoint = || {
        longest.set(longest.get().max(since.take()));
        proceed()
    };
    let compare = |a: &u64, b: &u64| {
        since.set(since.get() + 1);
        a.cmp(b)
    };
    assert!(sort_by(&mut items, &checkpoint, compare).is_ok());
    assert!(items.into_iter().eq(0..count));
    assert!(longest.get() < 4 * MILLION, "{}", longest.get());
}

#[test]
fn sorting_and_removing_duplicates_agree_with_the_standard_library() {
    for (count, different) in [(0, 1), (1, 1), (100, 10), (300_000, 2), (300_000, u64::MAX)] {
        let items = numbers(1, count, different);
        let (mut ours, mut expected) = (items.clone(), sorted(&items));
        let Ok(()) = sort_unstable(&mut ours, &Unmetered);
        assert!(ours == expected);
        expected.dedup();
        assert!(distinct(items, &proceed) == Ok(expected));
    }
}

#[test]
fn merge_sort_is_stable_whatever_the_items_weigh() {
    let items: Vec<(u64, usize)> = numbers(2, 1000, 20).into_iter().zip(0..).collect();
    let order = |a: &(u64, usize), b: &(u64, usize)| a.0.cmp(&b.0);
    for weight in [1, 30_000, 2 * MILLION] {
        let Ok(ours) = merge_sort(
            items.clone(),
            |_| weight,
            order,
            |a, b| Ok(order(a, b)),
            &Unmetered,
        );
        assert_eq!(ours, sorted(&items));
    }
}

#[test]
fn select_finds_the_item_of_every_rank() {
    let items = numbers(3, 200, 50);
    for weight in [1, 30_000, 2 * MILLION] {
        for (rank, expected) in sorted(&items).iter().enumerate() {
            assert_eq!(
                select(&mut items.clone(), rank, |_| weight, &Unmetered),
                Ok(Some(expected))
            );
        }
        assert_eq!(
            select(&mut items.clone(), items.len(), |_| weight, &Unmetered),
            Ok(None)
        );
    }
}

#[test]
fn text_order_sorts_texts_with_long_common_prefixes() {
    let text = |number: u64| format!("shared/{}{}", "é".repeat(number as usize % 7), number / 7);
    let texts: Vec<String> = numbers(4, 2000, 5000).into_iter().map(text).collect();
    let texts: Vec<&str> = texts
        .iter()
        .map(String::as_str)
        .chain(["shared/"])
        .collect();
    let positions = text_order(&texts, &proceed).unwrap();
    let ours: Vec<&str> = positions.iter().map(|at| texts[*at as usize]).collect();
    assert_eq!(ours, sorted(&texts));
}

#[test]
fn every_sort_stops_with_the_error_of_its_checkpoint() {
    let items = numbers(5, 300_000, u64::MAX);
    let budget = || Budget(Cell::new(items.len() + 1000));
    assert_eq!(
        sort_by(&mut items.clone(), &|| Err("stop"), Ord::cmp),
        Err("stop")
    );
    assert!(sort_unstable(&mut items.clone(), &budget()).is_err());
    assert!(select(&mut items.clone(), 0, |_| 100, &budget()).is_err());
    assert!(
        merge_sort(
            items.clone(),
            |_| 8,
            Ord::cmp,
            |a, b| Ok(a.cmp(b)),
            &budget()
        )
        .is_err()
    );
}
