//! `graphctl move`. The steps are the functions of `sql/shard.sql`, which says why their order is
//! safe. This program keeps no state, so it may die at any point and be run again.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use postgres::types::Type;
use postgres::{Client, Transaction};

use crate::connection::Server;
use crate::error::{Error, Result};
use crate::output::tell;
use crate::router::Router;

const EXAMPLES: &str = "\
Examples:
  graphctl -d router move 17 --to b
  graphctl -d router move 0-1023 2048 --to c
  graphctl -d router move --session team-7 --to c

Connect to the router as a superuser of it and of the shards. Nothing is lost if a move is
interrupted: run it again.";

const LAST_BUCKET: i64 = 4095;

/// The temporary relations that hold a bucket, on either side.
const PARTS: [&str; 4] = ["graphs", "elements", "feed", "indexes"];

/// Whatever the role's own settings are: commits are durable, text is exact, no time limit cuts a
/// copy short, and the locks of a client that has vanished are soon released.
const SETTINGS: &str = "
    SET default_transaction_isolation = 'read committed'; SET search_path = pg_catalog, pg_temp;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
    SET DateStyle = ISO; SET client_min_messages = warning;
    SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0;
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 5";

/// Take buckets, with all their graphs, to another shard
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Move {
    /// Numbers or ranges [default: the bucket of --session]
    #[arg(value_name = "BUCKET", value_parser = range)]
    buckets: Vec<RangeInclusive<i64>>,
    /// The shard that is to hold them
    #[arg(long, value_name = "SHARD")]
    to: String,
    /// How long to wait for each open writer, while new ones queue
    #[arg(long, value_name = "SECONDS", default_value_t = 10,
          value_parser = clap::value_parser!(u16).range(1..))]
    wait: u16,
}

fn range(text: &str) -> std::result::Result<RangeInclusive<i64>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last && last <= LAST_BUCKET => Ok(first..=last),
        _ => Err(format!("expected N or N-M, from 0 to {LAST_BUCKET}")),
    }
}

impl Move {
    pub fn run(self, server: &Server, session: Option<&str>) -> Result<()> {
        let mut router = Router::connect(server)?;
        if !router.is_router()? {
            let hint = "Pass the router's URL with -d.";
            return Err(Error::with_hint("this database is no router", hint));
        }
        router.address(&self.to)?;
        let buckets = match (session, self.buckets.is_empty()) {
            (None, false) => self.buckets.into_iter().flatten().collect(),
            (Some(session), true) => {
                let query = "SELECT graph.bucket($1)";
                let rows = router.query(query, &[(&session, Type::TEXT)])?;
                let buckets = rows.iter().map(|row| Ok(row.try_get(0)?));
                buckets.collect::<Result<Vec<i64>>>()?
            }
            _ => return Err(Error::new("name either buckets or --session")),
        };
        let mut mover = Mover {
            router,
            wait: self.wait,
            idle: Vec::new(),
        };
        for bucket in buckets {
            let outcome = mover.move_bucket(bucket, &self.to).map_err(|error| {
                let again = "Nothing is lost. Run the move again.";
                Error::with_hint(
                    format!("bucket {bucket}: {error}"),
                    error.hint().unwrap_or(again),
                )
            })?;
            // A closed pipe is ignored, or half a range of buckets could pass for the whole.
            let _ = writeln!(io::stdout(), "bucket {bucket}: {outcome}");
        }
        Ok(())
    }
}

struct Shard {
    name: String,
    client: Client,
}

struct Mover<'a> {
    router: Router<'a>,
    wait: u16,
    /// Connections that are in no transaction.
    idle: Vec<Shard>,
}

impl Mover<'_> {
    fn move_bucket(&mut self, bucket: i64, to: &str) -> Result<String> {
        let (mut source, abandoned) = self.finish_interrupted_moves(bucket)?;
        if let Some(name) = abandoned.filter(|name| name != to && *name != source.name)
            && let Err(error) = self.remove_abandoned_copy(bucket, &mut source, &name)
        {
            let message = format!("shard {name:?} may keep an unused copy of the bucket: {error}");
            tell("warning", &message);
        }
        if source.name == to {
            self.idle.push(source);
            self.record_target(bucket, None)?;
            return Ok(format!("on {to}"));
        }
        let mut target = self.take(to)?;
        self.record_target(bucket, Some(to))?;
        let graphs = transfer(bucket, &mut source, &mut target)?;
        let plural = if graphs == 1 { "" } else { "s" };
        let outcome = format!("moved {graphs} graph{plural} from {} to {to}", source.name);
        self.idle.extend([source, target]);
        let (holder, _) = self.finish_interrupted_moves(bucket)?;
        self.idle.push(holder);
        Ok(outcome)
    }

    /// Follows the bucket from where the router has it, and finishes each move that its shard has
    /// committed to. Gives its holder, and the target of a move that did not get so far.
    fn finish_interrupted_moves(&mut self, bucket: i64) -> Result<(Shard, Option<String>)> {
        loop {
            let query = "SELECT shard, moving_to FROM graph_router.buckets WHERE bucket = $1";
            let mapped = self.router.query(query, &[(&bucket, Type::INT8)]);
            let mapped = mapped?.pop().ok_or_else(|| {
                Error::with_hint(
                    "it has no shard",
                    "Give it one with graph_router.add_shard.",
                )
            })?;
            let mut shard = self.take(mapped.try_get(0)?)?;
            let query = "SELECT is_here, to_shard, ticket::text
                         FROM graph.stored_buckets LEFT JOIN graph_shard.departures USING (bucket)
                         WHERE bucket = $1";
            let state = shard.client.query_one(query, &[&bucket])?;
            if state.try_get(0)? {
                return Ok((shard, mapped.try_get(1)?));
            }
            let (Some(to), Some(ticket)): (Option<&str>, Option<&str>) =
                (state.try_get(1)?, state.try_get(2)?)
            else {
                return Err(misplaced_bucket(&shard.name));
            };
            let mut target = self.take(to)?;
            let query = "SELECT graph_shard.admit($1, $2::text::uuid)";
            if !target
                .client
                .query_one(query, &[&bucket, &ticket])?
                .try_get(0)?
            {
                return Err(misplaced_bucket(to));
            }
            let query = "UPDATE graph_router.buckets SET shard = $3, moving_to = NULL
                         WHERE bucket = $1 AND shard = $2";
            let (from, text) = (&shard.name, Type::TEXT);
            self.router.query(
                query,
                &[(&bucket, Type::INT8), (from, text.clone()), (&to, text)],
            )?;
            self.idle.extend([shard, target]);
        }
    }

    /// Removes the copy that an abandoned move has left on a shard.
    fn remove_abandoned_copy(&mut self, bucket: i64, holder: &mut Shard, name: &str) -> Result<()> {
        let mut other = self.take(name)?;
        let mut clearing = other.client.transaction()?;
        clearing.execute("SELECT graph_shard.expect($1)", &[&bucket])?;
        // The holder has it even now, so what was removed is not about to be admitted.
        let query = "SELECT graph_shard.lock_bucket($1, true)";
        holder.client.execute(query, &[&bucket])?;
        clearing.commit()?;
        self.idle.push(other);
        Ok(())
    }

    fn record_target(&mut self, bucket: i64, target: Option<&str>) -> Result<()> {
        let query = "UPDATE graph_router.buckets SET moving_to = $2 WHERE bucket = $1";
        self.router
            .query(query, &[(&bucket, Type::INT8), (&target, Type::TEXT)])?;
        Ok(())
    }

    fn take(&mut self, name: &str) -> Result<Shard> {
        if let Some(at) = self.idle.iter().position(|shard| shard.name == name) {
            return Ok(self.idle.swap_remove(at));
        }
        let address = self.router.address(name)?;
        let mut client = self.router.shard(&address)?;
        client.batch_execute(&format!("{SETTINGS}; SET lock_timeout = '{}s'", self.wait))?;
        let name = name.to_owned();
        Ok(Shard { name, client })
    }
}

fn misplaced_bucket(shard: &str) -> Error {
    Error::with_hint(
        format!("shard {shard:?} should have it, and does not"),
        "Another move may have taken it: run this one again. \
         If not, a shard was restored to an earlier point than the others.",
    )
}

/// Copies a bucket and has its shard give it up. Gives the number of its graphs.
fn transfer(bucket: i64, source: &mut Shard, target: &mut Shard) -> Result<i64> {
    let mut leaving = source.client.transaction()?;
    let graphs = leaving.query_one("SELECT graph_shard.freeze($1)", &[&bucket])?;
    let mut arriving = target.client.transaction()?;
    arriving.execute("SELECT graph_shard.expect($1)", &[&bucket])?;
    for part in PARTS {
        copy(part, &mut leaving, &mut arriving)?;
    }
    let fingerprint = leaving.query_one("SELECT graph_shard.fingerprint()", &[])?;
    let ticket = arriving.query_one(
        "SELECT graph_shard.unpack($1, $2)::text",
        &[&bucket, &fingerprint.try_get::<_, &str>(0)?],
    )?;
    arriving.commit()?;
    leaving.execute(
        "SELECT graph_shard.depart($1, $2, $3::text::uuid)",
        &[&bucket, &target.name, &ticket.try_get::<_, &str>(0)?],
    )?;
    leaving.commit()?;
    Ok(graphs.try_get(0)?)
}

fn copy(part: &str, from: &mut Transaction<'_>, to: &mut Transaction<'_>) -> Result<()> {
    let mut rows = from.copy_out(&format!("COPY (TABLE pg_temp.{part}) TO STDOUT"))?;
    let mut table = to.copy_in(&format!("COPY pg_temp.{part} FROM STDIN"))?;
    io::copy(&mut rows, &mut table)?;
    table.finish()?;
    Ok(())
}
