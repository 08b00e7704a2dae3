//! Tells on standard error what a run is doing, and what it is waiting for.

use std::collections::HashMap;
use std::convert::Infallible;
use std::fmt::Debug;
use std::time::{Duration, Instant};

use tokio_postgres::types::Type;
use tracing::field::Field;
use tracing::{Event, Level, Metadata, span};

use crate::connection::Address;
use crate::losses::excerpt;
use crate::outcome::note;

/// Work that ends sooner needs no second connection.
const QUIET: Duration = Duration::from_millis(500);
/// A statement waits for its lock for only 100 ms at a time, which a slower poll would miss.
const POLL: Duration = Duration::from_millis(40);
const FIRST_REPORT: Duration = Duration::from_secs(1);
const NEXT_REPORT: Duration = Duration::from_secs(5);

/// Prints the runner's events.
struct Events;

impl tracing::Subscriber for Events {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("constraints::migrate") && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event<'_>) {
        let mut fields = HashMap::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            fields.insert(field.name(), format!("{value:?}").trim_matches('"').to_owned());
        });
        let field = |name| fields.get(name).map(String::as_str);
        let message = field("message").unwrap_or_default();
        match (field("migration"), field("attempt")) {
            // The report lists what has finished.
            _ if field("elapsed").is_some() => {}
            (Some(migration), _) => note(format_args!("{message} {migration}")),
            (_, Some(attempt)) if attempt.parse().is_ok_and(u32::is_power_of_two) => {
                note(format_args!("  {message} (attempt {attempt})"));
            }
            (_, Some(_)) => {}
            (None, None) => note(message),
        }
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}

/// Of another role's session, the server shows only who it is. Its statement is left out, since it may hold values.
const ACTIVITY: &str = "
SELECT query, query_start::text, extract(epoch FROM clock_timestamp() - query_start)::float8,
    (SELECT phase || coalesce(', ' || coalesce(100 * blocks_done / nullif(blocks_total, 0), 100 * tuples_done / nullif(tuples_total, 0)) || '%', '')
     FROM pg_stat_progress_create_index WHERE pid = own.pid),
    CASE WHEN wait_event_type = 'Lock' THEN (
        SELECT 'waiting for ' || coalesce((SELECT 'a lock on ' || relation::regclass || ', held by ' FROM pg_locks
                                           WHERE pid = own.pid AND NOT granted AND relation IS NOT NULL LIMIT 1), 'the transaction of ')
            || string_agg('session ' || pid || ' (' || concat_ws(', ', usename, nullif(application_name, ''), state,
                              'since ' || date_trunc('second', xact_start)) || ')', ' and ' ORDER BY pid)
        FROM pg_stat_activity WHERE pid = ANY (pg_blocking_pids(own.pid))) END
FROM pg_stat_activity AS own WHERE pid = $1 AND state = 'active'";

/// Runs the work, which uses the session with this process id.
pub async fn of<T>(address: &Address, pid: i32, work: impl Future<Output = T>) -> T {
    let _events = tracing::subscriber::set_default(Events);
    tokio::select! {
        done = work => done,
        never = async { watch(address, pid).await; std::future::pending::<Infallible>().await } => match never {},
    }
}

/// Ends only if the server refuses, as where the role may have one connection. The work goes on.
async fn watch(address: &Address, pid: i32) -> Option<Infallible> {
    tokio::time::sleep(QUIET).await;
    let client = address.connect().await.ok()?;
    let (mut waited, mut statement) =
        ((String::new(), Instant::now()), (String::new(), FIRST_REPORT));
    loop {
        for row in client.query_typed(ACTIVITY, &[(&pid, Type::INT4)]).await.ok()? {
            let text = |at: usize| row.try_get::<_, String>(at).ok();
            if let Some(waiting) = text(4) {
                if waiting != waited.0 || waited.1.elapsed() >= NEXT_REPORT {
                    note(format_args!("  {waiting}"));
                    waited = (waiting, Instant::now());
                }
                continue;
            }
            let started = text(1).unwrap_or_default();
            if started != statement.0 {
                statement = (started, FIRST_REPORT);
            }
            let seconds = row.try_get::<_, f64>(2).unwrap_or_default();
            if seconds >= statement.1.as_secs_f64() {
                let phase = text(3).map(|phase| format!(" ({phase})")).unwrap_or_default();
                let sql = excerpt(&text(0).unwrap_or_default());
                note(format_args!("  running for {seconds:.0} s: {sql}{phase}"));
                statement.1 = Duration::from_secs_f64(seconds) + NEXT_REPORT;
            }
        }
        tokio::time::sleep(POLL).await;
    }
}
