//! Work that waits for the fate of a transaction.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, Location};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tracing::Instrument;

use self::sealed::Sealed;

/// What a hook may give: `()`, or a `Result` whose error is traced.
#[diagnostic::on_unimplemented(
    message = "a hook cannot give `{Self}`",
    note = "nobody receives a hook's value: give `()`, or a `Result` whose error is `Debug`"
)]
pub trait HookOutput: Sealed {}

#[diagnostic::do_not_recommend]
impl<T: Sealed> HookOutput for T {}

mod sealed {
    pub trait Sealed: Sized {
        fn failure(self) -> Option<String> {
            None
        }
    }

    /// The only way to name `!`, which is what a hook that ends in `panic!` or `todo!` gives.
    pub trait Function {
        type Output;
    }

    impl<T> Function for fn() -> T {
        type Output = T;
    }
}

impl Sealed for () {}

impl Sealed for <fn() -> ! as sealed::Function>::Output {}

impl<T, E: Debug> Sealed for Result<T, E> {
    fn failure(self) -> Option<String> {
        self.err().map(|error| format!("{error:?}"))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Committed,
    RolledBack,
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum When {
    Committed,
    RolledBack,
    /// A compensation whose savepoint was rolled back, so it runs whatever comes.
    Due,
}

pub struct Hook {
    when: When,
    work: BoxFuture<'static, Option<String>>,
    caller: &'static Location<'static>,
}

#[derive(Default)]
pub struct Hooks {
    /// Oldest first, each with its number.
    waiting: Vec<(usize, Hook)>,
    added: usize,
    /// A savepoint's compensations, which later hooks wait for.
    running: Option<Shared<BoxFuture<'static, ()>>>,
    /// Kept because a future may be dropped outside of its runtime.
    runtime: Option<Handle>,
}

impl Hooks {
    pub fn add(
        &mut self,
        when: When,
        work: impl Future<Output: HookOutput> + Send + 'static,
        caller: &'static Location<'static>,
    ) {
        self.runtime = self.runtime.take().or_else(|| Handle::try_current().ok());
        let work = work.map(Sealed::failure).in_current_span().boxed();
        self.waiting.push((self.added, Hook { when, work, caller }));
        self.added += 1;
    }

    /// How many were ever added.
    pub fn count(&self) -> usize {
        self.added
    }

    pub fn waits_for_commit(&self) -> bool {
        self.waiting.iter().any(|(_, hook)| hook.when != When::Due)
    }

    /// Makes the compensations since `count` due, and takes out the other hooks since then.
    pub fn undo_from(&mut self, count: usize) -> Vec<(usize, Hook)> {
        let start = self.waiting.partition_point(|(number, _)| *number < count);
        let unwanted = self.waiting.extract_if(start.., |(_, hook)| hook.when == When::Committed);
        let unwanted = unwanted.collect();
        self.waiting[start..].iter_mut().for_each(|(_, hook)| hook.when = When::Due);
        unwanted
    }

    /// Starts the compensations that are due, and gives a future of their end.
    pub fn compensate(&mut self) -> Option<impl Future<Output = ()> + use<>> {
        let due = Self {
            waiting: self.waiting.extract_if(.., |(_, hook)| hook.when == When::Due).collect(),
            added: 0,
            running: self.running.take(),
            runtime: self.runtime.clone(),
        };
        let task = due.spawn(std::future::ready(Fate::Unknown))?;
        Some(self.running.insert(task.map(drop).boxed().shared()).clone())
    }

    /// Runs the hooks that fit the fate, in a task, so that dropping the caller stops none of them.
    pub fn spawn(
        self,
        fate: impl Future<Output = Fate> + Send + 'static,
    ) -> Option<JoinHandle<()>> {
        let Self { waiting, running, runtime, .. } = self;
        let runtime = runtime.filter(|_| !waiting.is_empty() || running.is_some())?;
        Some(runtime.spawn(async move {
            let fate = fate.await;
            if let Some(running) = running {
                running.await;
            }
            let (on_commit, compensations): (Vec<_>, Vec<_>) =
                waiting.into_iter().map(|it| it.1).partition(|hook| hook.when == When::Committed);
            for hook in compensations.into_iter().rev() {
                if hook.when == When::Due || fate == Fate::RolledBack {
                    hook.run().await;
                }
            }
            if fate == Fate::Committed {
                for hook in on_commit {
                    hook.run().await;
                }
            }
        }))
    }
}

impl Hook {
    async fn run(self) {
        let Self { when, work, caller } = self;
        let hook = if when == When::Committed { "on_commit" } else { "on_rollback" };
        match AssertUnwindSafe(work).catch_unwind().await {
            Ok(None) => {}
            Ok(Some(error)) => tracing::error!(%caller, %error, "an {hook} hook failed"),
            Err(_) => tracing::error!(%caller, "an {hook} hook panicked"),
        }
    }
}
