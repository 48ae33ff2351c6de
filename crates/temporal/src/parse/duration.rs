//! The text of durations: with units (`P1Y2M3DT4H`), or shaped like a date (`P0001-02-03T04:00`).

use super::instant::clock;
use super::scanner::{Failure, Scan, Scanner};
use crate::Duration;
use crate::amount::{Amount, Sum, Unit};
use crate::error::in_range;

const DATE_UNITS: [(u8, Unit); 4] = [
    (b'Y', Unit::YEAR),
    (b'M', Unit::MONTH),
    (b'W', Unit::WEEK),
    (b'D', Unit::DAY),
];
const TIME_UNITS: [(u8, Unit); 3] = [
    (b'H', Unit::HOUR),
    (b'M', Unit::MINUTE),
    (b'S', Unit::SECOND),
];

pub(super) fn duration(input: &mut Scanner<'_>) -> Scan<Duration> {
    let negative = input.sign() == Some(-1);
    input.expect(b'P')?;
    if input.is_empty() {
        return Err(Failure::Malformed);
    }
    let mut sum = Sum::default();
    match (input.digit_count(), input.peek(input.digit_count())) {
        (4, Some(b'-')) | (8, None | Some(b'T')) => date_shaped(input, &mut sum)?,
        _ => with_units(input, &DATE_UNITS, &mut sum)?,
    }
    if input.eat(b'T') {
        if input.is_empty() {
            return Err(Failure::Malformed);
        }
        if is_clock(*input) {
            clock_shaped(input, &mut sum)?;
        } else {
            with_units(input, &TIME_UNITS, &mut sum)?;
        }
    }
    let duration = Duration::from_sum(&sum)?;
    Ok(if negative {
        duration.negated()
    } else {
        duration
    })
}

/// Each unit comes at most once, and in order.
fn with_units(input: &mut Scanner<'_>, units: &[(u8, Unit)], sum: &mut Sum) -> Scan<()> {
    let mut remaining = units.iter();
    while !matches!(input.peek(0), None | Some(b'T')) {
        let negative = input.sign() == Some(-1);
        let (whole, fraction) = (input.digits(), input.decimals()?);
        match remaining.find(|(letter, _)| input.eat(*letter)) {
            Some((_, unit)) if !whole.is_empty() => {
                sum.add(Amount::from_digits(negative, whole, fraction)?, *unit)?;
            }
            _ => return Err(Failure::Malformed),
        }
    }
    Ok(())
}

fn date_shaped(input: &mut Scanner<'_>, sum: &mut Sum) -> Scan<()> {
    sum.add(Amount::whole(input.fixed(4)?), Unit::YEAR)?;
    for (name, max, unit) in [("months", 12, Unit::MONTH), ("days", 31, Unit::DAY)] {
        input.eat(b'-');
        sum.add(
            Amount::whole(in_range(name, input.fixed(2)?, 0, max)?),
            unit,
        )?;
    }
    Ok(())
}

fn is_clock(mut ahead: Scanner<'_>) -> bool {
    ahead.digit_count() >= 2
        && clock(&mut ahead).is_ok()
        && ahead.decimals().is_ok()
        && ahead.is_empty()
}

fn clock_shaped(input: &mut Scanner<'_>, sum: &mut Sum) -> Scan<()> {
    let (hours, minutes, seconds) = clock(input)?;
    sum.add(Amount::whole(in_range("hours", hours, 0, 24)?), Unit::HOUR)?;
    sum.add(
        Amount::whole(in_range("minutes", minutes, 0, 60)?),
        Unit::MINUTE,
    )?;
    if let Some(seconds) = seconds {
        sum.add(
            Amount::whole(in_range("seconds", seconds, 0, 60)?),
            Unit::SECOND,
        )?;
        sum.add(
            Amount::from_digits(false, &[], input.decimals()?)?,
            Unit::SECOND,
        )?;
    }
    Ok(())
}
