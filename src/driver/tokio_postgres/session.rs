//! A session on a client.

use futures_util::FutureExt;
use tokio::task::coop::unconstrained;
use tokio_postgres::Client;

use crate::driver::{Answer, NativeTransaction, Session};

pub struct ClientSession<'c>(pub &'c mut Client);

pub fn on_client(client: &mut Client) -> Answer<'_, Box<dyn Session + '_>> {
    std::future::ready(Ok(Box::new(ClientSession(client)) as _)).boxed()
}

impl Session for ClientSession<'_> {
    fn begin(&mut self) -> Answer<'_, NativeTransaction<'_>> {
        async move { Ok(NativeTransaction::TokioPostgres(self.0.transaction().await?)) }.boxed()
    }

    fn is_pooled(&self) -> bool {
        false
    }

    /// One poll queues the request, and the connection sends it before any later one.
    fn clean_up(&mut self, sql: &str) {
        _ = unconstrained(self.0.batch_execute(sql)).now_or_never();
    }

    fn finish<'s>(self: Box<Self>) -> Answer<'s, ()>
    where
        Self: 's,
    {
        std::future::ready(Ok(())).boxed()
    }
}
