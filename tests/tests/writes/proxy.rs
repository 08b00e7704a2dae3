//! A connection that passes through the test, which counts its round trips and can kill its backend.

use std::sync::{Arc, Mutex};

use constraints_tests::Database;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::net::{TcpStream, UnixStream};
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::{Client, NoTls};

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
}

pub struct Proxy(Arc<Mutex<State>>);

impl Proxy {
    pub async fn connect(database: &Database) -> (Self, Client) {
        let (mut config, state) = (database.config(), Arc::new(Mutex::new(State::default())));
        let (near, far) = tokio::io::duplex(1 << 20);
        let (port, killer) =
            (config.get_ports().first().unwrap_or(&5432), database.connect().await);
        match &config.get_hosts()[0] {
            Host::Unix(folder) => {
                let server = UnixStream::connect(folder.join(format!(".s.PGSQL.{port}"))).await;
                tokio::spawn(relay(far, server.unwrap(), killer, state.clone()))
            }
            Host::Tcp(host) => {
                let server = TcpStream::connect((host.as_str(), *port)).await;
                tokio::spawn(relay(far, server.unwrap(), killer, state.clone()))
            }
        };
        let (client, connection) =
            config.ssl_mode(SslMode::Disable).connect_raw(near, NoTls).await.unwrap();
        tokio::spawn(connection);
        let backend = number(&client, "pg_backend_pid()").await;
        *state.lock().unwrap() = State { backend, ..State::default() };
        (Self(state), client)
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

async fn relay(
    mut client: DuplexStream,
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
