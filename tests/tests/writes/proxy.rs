//! A connection that passes through the test, which counts its round trips and can kill its backend.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use constraints_tests::{Database, connect};
use tempfile::TempDir;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, UnixListener, UnixStream};
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::{Client, Config, NoTls};

use crate::stage::number;

/// When the backend is killed, counted in round trips from now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kill {
    /// The server never gets this request, and its last words reach the client.
    Before(usize),
    /// The server carries out this request, and the client hears nothing more.
    After(usize),
}

#[derive(Default)]
struct State {
    round_trips: usize,
    kill: Option<Kill>,
    backend: i64,
    spoils_begin: bool,
    commit_trip: usize,
    is_waiting: bool,
}

pub struct Proxy(Arc<Mutex<State>>, Option<TempDir>);

impl Proxy {
    /// A client whose messages reach the proxy just as it writes them.
    pub async fn connect(database: &Database) -> (Self, Client) {
        let (proxy, (near, far)) = (Self(Arc::default(), None), tokio::io::duplex(1 << 20));
        tokio::spawn(serve(far, database.config(), proxy.0.clone()));
        let mut config = database.config();
        let (client, connection) =
            config.ssl_mode(SslMode::Disable).connect_raw(near, NoTls).await.unwrap();
        tokio::spawn(connection);
        proxy.start(number(&client, "pg_backend_pid()").await).await;
        (proxy, client)
    }

    /// A proxy for the first client that connects to the Unix socket in its folder.
    pub async fn listen(database: &Database) -> Self {
        let (folder, state) = (TempDir::new().unwrap(), Arc::<Mutex<State>>::default());
        let listener = UnixListener::bind(folder.path().join(".s.PGSQL.5432")).unwrap();
        let (config, shared) = (database.config(), state.clone());
        tokio::spawn(async move { serve(listener.accept().await?.0, config, shared).await });
        Self(state, Some(folder))
    }

    pub fn folder(&self) -> &Path {
        self.1.as_ref().unwrap().path()
    }

    /// Starts counting, once the client has stopped talking. A pool tests a connection that comes back.
    pub async fn start(&self, backend: i64) {
        loop {
            tokio::time::sleep(Duration::from_millis(20)).await;
            let mut state = self.0.lock().unwrap();
            if !state.is_waiting {
                return *state = State { backend, ..State::default() };
            }
        }
    }

    /// The round trip that had the last COMMIT.
    pub fn commit_trip(&self) -> usize {
        self.0.lock().unwrap().commit_trip
    }

    /// How often the client has spoken after hearing from the server, since this was last asked.
    pub fn round_trips(&self) -> usize {
        std::mem::take(&mut self.0.lock().unwrap().round_trips)
    }

    /// Makes BEGIN fail and leave no transaction, as a stray cancellation would.
    pub fn spoil_begin(&self) {
        self.0.lock().unwrap().spoils_begin = true;
    }

    pub fn kill(&self, when: Kill) {
        let mut state = self.0.lock().unwrap();
        (state.kill, state.round_trips) = (Some(when), 0);
    }
}

async fn serve(
    client: impl AsyncRead + AsyncWrite + Unpin,
    config: Config,
    state: Arc<Mutex<State>>,
) -> std::io::Result<()> {
    let (port, killer) = (config.get_ports().first().unwrap_or(&5432), connect(&config).await);
    match &config.get_hosts()[0] {
        Host::Unix(folder) => {
            let server = UnixStream::connect(folder.join(format!(".s.PGSQL.{port}"))).await?;
            relay(client, server, killer, state).await
        }
        Host::Tcp(host) => {
            relay(client, TcpStream::connect((host.as_str(), *port)).await?, killer, state).await
        }
    }
}

async fn relay(
    mut client: impl AsyncRead + AsyncWrite + Unpin,
    mut server: impl AsyncRead + AsyncWrite + Unpin,
    killer: Client,
    state: Arc<Mutex<State>>,
) -> std::io::Result<()> {
    const READY: &[u8] = b"Z\0\0\0\x05";
    let (mut request, mut answer, mut answered) = (vec![0; 1 << 16], vec![0; 1 << 16], true);
    loop {
        let length = tokio::select! {
            biased;
            length = client.read(&mut request) => length?,
            length = server.read(&mut answer) => {
                let length @ 1.. = length? else { return Ok(()) };
                client.write_all(&answer[..length]).await?;
                answered = true;
                state.lock().unwrap().is_waiting = false;
                continue;
            }
        };
        if length == 0 {
            return Ok(());
        }
        let (trip, kill, backend) = {
            let mut state = state.lock().unwrap();
            if state.spoils_begin && request[5..].starts_with(b"BEGIN") {
                request[5] = b'V';
            }
            state.round_trips += usize::from(std::mem::take(&mut answered));
            state.is_waiting = true;
            if request[..length].windows(6).any(|word| word == b"COMMIT") {
                state.commit_trip = state.round_trips;
            }
            (state.round_trips, state.kill, state.backend)
        };
        let terminate = format!("pg_terminate_backend({backend}, 60000)::int");
        if kill == Some(Kill::Before(trip)) {
            assert_eq!(number(&killer, &terminate).await, 1);
            return tokio::io::copy(&mut server, &mut client).await.map(drop);
        }
        server.write_all(&request[..length]).await?;
        if kill == Some(Kill::After(trip)) {
            let mut heard = Vec::new();
            while !heard[..heard.len().saturating_sub(1)].ends_with(READY) {
                assert_ne!(server.read_buf(&mut heard).await?, 0);
            }
            assert_eq!(number(&killer, &terminate).await, 1);
            return Ok(());
        }
    }
}
