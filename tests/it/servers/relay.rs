//! Stands between a gateway and its store, to cut that one gateway off or to see what it sends.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpListener, TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    task::JoinSet,
};
use tokio_util::task::AbortOnDropHandle;

pub struct Relay {
    pub port: u16,
    is_cut: Arc<AtomicBool>,
    hangs_up: Arc<AtomicBool>,
    sent: Arc<Mutex<Vec<u8>>>,
    _task: AbortOnDropHandle<()>,
}

impl Relay {
    pub async fn to(store_port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (port, is_cut, sent) =
            (listener.local_addr().unwrap().port(), Arc::<AtomicBool>::default(), Arc::default());
        let (cut, record) = (is_cut.clone(), Arc::clone(&sent));
        let hangs_up = Arc::<AtomicBool>::default();
        let hang_up = hangs_up.clone();
        let task = tokio::spawn(async move {
            let mut open = JoinSet::new();
            while let Ok((gateway, _)) = listener.accept().await {
                let Ok(store) = TcpStream::connect(("127.0.0.1", store_port)).await else { continue };
                let ((from_gateway, to_gateway), (from_store, to_store)) = (gateway.into_split(), store.into_split());
                open.spawn(pass(from_gateway, to_store, cut.clone(), Arc::default(), Arc::clone(&record)));
                open.spawn(pass(from_store, to_gateway, cut.clone(), hang_up.clone(), Arc::default()));
            }
        });
        Self { port, is_cut, hangs_up, sent, _task: AbortOnDropHandle::new(task) }
    }

    /// As when a cable is pulled: nothing arrives, and nothing says so.
    pub fn cut(&self) {
        self.is_cut.store(true, SeqCst);
    }

    /// New connections work again. One that has lost bytes stays silent for good.
    pub fn mend(&self) {
        self.is_cut.store(false, SeqCst);
    }

    /// The connection closes in place of the next answer that is a list. The store has run that command.
    pub fn lose_next_list(&self) {
        self.hangs_up.store(true, SeqCst);
    }

    /// What the gateway has sent to the store since the last call.
    pub fn take_sent(&self) -> Vec<u8> {
        std::mem::take(&mut self.sent.lock().unwrap())
    }
}

async fn pass(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    is_cut: Arc<AtomicBool>,
    hangs_up: Arc<AtomicBool>,
    record: Arc<Mutex<Vec<u8>>>,
) {
    let (mut buffer, mut is_dead) = (vec![0; 16 << 10], false);
    while let Ok(length @ 1..) = from.read(&mut buffer).await {
        if buffer[0] == b'*' && hangs_up.swap(false, SeqCst) {
            return;
        }
        is_dead |= is_cut.load(SeqCst);
        record.lock().unwrap().extend(&buffer[..length]);
        if !is_dead && to.write_all(&buffer[..length]).await.is_err() {
            return;
        }
    }
}
