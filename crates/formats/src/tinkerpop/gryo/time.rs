//! Gryo's layouts for the classes of `java.time`, to and from the text that GraphSON gives them.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::class;
use super::input::Input;
use super::iso::{self, DAY_SECONDS, Date, NANOS, Offset, Time};
use super::output::Output;
use crate::Result;
use crate::tinkerpop::limits::quoted;

/// Any leap year, for a month and day that have no year of their own.
const LEAP_YEAR: i32 = 2000;

/// The text of a value, or `None` if its fields are out of range.
pub fn read(id: u32, input: &mut Input) -> Result<Option<String>> {
    Ok(match id {
        class::DURATION => Some(iso::duration_text(input.long()?)),
        class::INSTANT => instant_text(input.long()?, input.int()?),
        class::LOCAL_DATE => Date::from_epoch_day(input.long()?).map(|date| date.to_string()),
        class::LOCAL_TIME => Time::from_nanos(input.long()?).map(|time| time.to_string()),
        class::LOCAL_DATE_TIME => read_local(input)?.map(|(date, time)| format!("{date}T{time}")),
        class::MONTH_DAY => {
            let (month, day) = (input.int()?, input.int()?);
            Date::new(LEAP_YEAR, month, day).map(|_| format!("--{month:02}-{day:02}"))
        }
        class::PERIOD => Some(iso::period_text([input.int()?, input.int()?, input.int()?])),
        class::YEAR => Some(input.int()?.to_string()),
        class::YEAR_MONTH => Date::new(input.int()?, input.int()?, 1).and_then(|date| {
            Some(
                date.to_string()
                    .strip_suffix("-01")?
                    .trim_start_matches('+')
                    .to_owned(),
            )
        }),
        class::ZONE_OFFSET => Offset::parse(&input.string()?).map(|offset| offset.to_string()),
        class::ZONED_DATE_TIME => read_zoned(input)?,
        _ => None,
    })
}

fn instant_text(seconds: i64, nano: i32) -> Option<String> {
    let date = Date::from_epoch_day(seconds.div_euclid(DAY_SECONDS))?;
    let nano = Time::new(0, 0, 0, nano)?.nanos();
    let time = Time::from_nanos(seconds.rem_euclid(DAY_SECONDS) * NANOS + nano)?;
    Some(format!("{date}T{time:#}Z"))
}

fn read_local(input: &mut Input) -> Result<Option<(Date, Time)>> {
    let date = Date::new(input.int()?, input.int()?, input.int()?);
    Ok(date.zip(Time::new(
        input.int()?,
        input.int()?,
        input.int()?,
        input.int()?,
    )))
}

fn read_zoned(input: &mut Input) -> Result<Option<String>> {
    let local = read_local(input)?;
    let zone = input.string()?;
    let Some((date, time)) = local else {
        return Ok(None);
    };
    if let Some(offset) = Offset::parse(&zone) {
        return Ok(Some(format!("{date}T{time}{offset}")));
    }
    match offset_in(&zone, date, time) {
        Some(offset) => Ok(Some(format!("{date}T{time}{offset}[{zone}]"))),
        None => Err(input.invalid(format!(
            "the time zone {} is unknown for {date}",
            quoted(&zone)
        ))),
    }
}

/// Gryo keeps no offset beside a zone. Like Java, this takes the earlier of two that are possible.
fn offset_in(zone: &str, date: Date, time: Time) -> Option<Offset> {
    match ["UTC", "GMT", "UT", ""]
        .iter()
        .find_map(|prefix| zone.strip_prefix(prefix))?
    {
        "" if !zone.is_empty() => return Offset::new(0),
        rest if Offset::parse(rest).is_some() => return Offset::parse(rest),
        _ => {}
    }
    let ([year, month, day], [hour, minute, second, _]) = (date.fields(), time.fields());
    let year = year.try_into().ok()?;
    let local = DateTime::new(
        year,
        month as i8,
        day as i8,
        hour as i8,
        minute as i8,
        second as i8,
        0,
    );
    match TimeZone::get(zone)
        .ok()?
        .to_ambiguous_timestamp(local.ok()?)
        .offset()
    {
        AmbiguousOffset::Unambiguous { offset }
        | AmbiguousOffset::Gap { before: offset, .. }
        | AmbiguousOffset::Fold { before: offset, .. } => Offset::new(offset.seconds()),
    }
}

/// Writes the fields of a value, or gives `None` if the class cannot hold what the text says.
pub fn write(id: u32, text: &str, out: &mut Output) -> Option<()> {
    let ints = |out: &mut Output, fields: &[i32]| fields.iter().for_each(|field| out.int(*field));
    match id {
        class::DURATION => out.long(iso::parse_duration(text)?),
        class::INSTANT => {
            let (local, offset) = split_offset(text)?;
            let (date, time) = parse_local(local)?;
            let seconds = date.epoch_day() * DAY_SECONDS + time.nanos() / NANOS;
            let seconds = seconds - i64::from(offset.seconds());
            instant_text(seconds, 0)?;
            out.long(seconds);
            out.int((time.nanos() % NANOS) as i32);
        }
        class::LOCAL_DATE => out.long(Date::parse(text)?.epoch_day()),
        class::LOCAL_TIME => out.long(Time::parse(text)?.nanos()),
        class::LOCAL_DATE_TIME => {
            let (date, time) = parse_local(text)?;
            ints(out, &date.fields());
            ints(out, &time.fields());
        }
        class::MONTH_DAY => {
            let date = Date::parse(&format!("{LEAP_YEAR}-{}", text.strip_prefix("--")?))?;
            let [_, month, day] = date.fields();
            ints(out, &[month, day]);
        }
        class::PERIOD => ints(out, &iso::parse_period(text)?),
        class::YEAR => out.int(text.parse().ok()?),
        class::YEAR_MONTH => {
            let [year, month, _] = Date::parse(&format!("{text}-01"))?.fields();
            ints(out, &[year, month]);
        }
        class::ZONE_OFFSET => out.string(&Offset::parse(text)?.to_string()),
        class::OFFSET_DATE_TIME => write_with_offset(class::LOCAL_DATE_TIME, text, out)?,
        class::OFFSET_TIME => write_with_offset(class::LOCAL_TIME, text, out)?,
        class::ZONED_DATE_TIME => write_zoned(text, out)?,
        _ => return None,
    }
    Some(())
}

fn parse_local(text: &str) -> Option<(Date, Time)> {
    let (date, time) = text.split_once('T')?;
    Date::parse(date).zip(Time::parse(time))
}

fn split_offset(text: &str) -> Option<(&str, Offset)> {
    let (local, offset) = text.split_at_checked(text.rfind(['Z', '+', '-'])?)?;
    Some((local, Offset::parse(offset)?))
}

fn write_with_offset(local_class: u32, text: &str, out: &mut Output) -> Option<()> {
    let (local, offset) = split_offset(text)?;
    out.new_object();
    write(local_class, local, out)?;
    out.new_object();
    out.string(&offset.to_string());
    Some(())
}

fn write_zoned(text: &str, out: &mut Output) -> Option<()> {
    let named = text.strip_suffix(']').and_then(|text| text.split_once('['));
    let (local, offset) = split_offset(named.map_or(text, |(stamp, _)| stamp))?;
    let zone = named.map_or_else(|| offset.to_string(), |(_, zone)| zone.to_owned());
    let (date, time) = parse_local(local)?;
    // A reader would find another offset for the second of two equal times on the clock.
    offset_in(&zone, date, time).filter(|found| *found == offset)?;
    write(class::LOCAL_DATE_TIME, local, out)?;
    out.string(&zone);
    Some(())
}
