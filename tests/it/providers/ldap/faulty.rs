//! An LDAP server that fails in a chosen way. Until then, it relays to a real one.

use std::{
    future::pending,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, copy},
    net::{TcpListener, TcpSocket, TcpStream},
    task::JoinSet,
    time::{sleep, timeout},
};
use tokio_util::task::AbortOnDropHandle;

/// The requests of a sign-in without TLS, by their position.
pub const SERVICE_BIND: usize = 0;
pub const SEARCH: usize = 1;
pub const USER_BIND: usize = 2;
pub const GROUP_SEARCH: usize = 4;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Stall,
    Delay(Duration),
    HangUp,
    /// A result code and its text.
    Answer(u8, &'static str),
    Bytes(&'static [u8]),
}

pub struct FaultyServer {
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
    _task: AbortOnDropHandle<()>,
}

#[derive(Default)]
struct State {
    fault: Option<(usize, Fault)>,
    connections: usize,
    received: Vec<u8>,
}

/// A port whose queue of connections is full, so that the system drops each further SYN.
pub struct BlackHole {
    pub url: String,
    _queue: (TcpListener, Vec<TcpStream>),
}

impl FaultyServer {
    pub async fn before(url: &str) -> Self {
        Self::at("127.0.0.1:0", url).await
    }

    pub async fn at(address: &str, url: &str) -> Self {
        let real: SocketAddr = url.split_once("://").unwrap().1.parse().unwrap();
        let listener = TcpListener::bind(address).await.unwrap();
        let address = listener.local_addr().unwrap();
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let task = tokio::spawn(async move {
            let mut open = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                shared.lock().unwrap().connections += 1;
                open.spawn(serve(client, real, shared.clone()));
            }
        });
        Self { address, state, _task: AbortOnDropHandle::new(task) }
    }

    pub fn url(&self) -> String {
        format!("ldap://{}", self.address)
    }

    /// From now on, the request at this position in each connection meets the fault.
    pub fn fail(&self, position: usize, fault: Fault) {
        self.state.lock().unwrap().fault = Some((position, fault));
    }

    pub fn mend(&self) {
        self.state.lock().unwrap().fault = None;
    }

    pub fn connections(&self) -> usize {
        self.state.lock().unwrap().connections
    }

    pub fn times_received(&self, text: &str) -> usize {
        self.state.lock().unwrap().received.windows(text.len()).filter(|bytes| *bytes == text.as_bytes()).count()
    }
}

impl BlackHole {
    pub async fn new() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let listener = socket.listen(1).unwrap();
        let address = listener.local_addr().unwrap();
        let mut queued = Vec::new();
        while let Ok(stream) = timeout(Duration::from_millis(200), TcpStream::connect(address)).await {
            queued.push(stream.unwrap());
            assert!(queued.len() < 16, "the queue does not fill");
        }
        Self { url: format!("ldap://{address}"), _queue: (listener, queued) }
    }
}

/// The gateway waits for each answer before it sends more, so each read is one request.
async fn serve(client: TcpStream, real: SocketAddr, state: Arc<Mutex<State>>) {
    let (mut from_client, mut to_client) = client.into_split();
    let (mut from_real, mut to_real) = TcpStream::connect(real).await.unwrap().into_split();
    let requests = async {
        let mut buffer = vec![0; 16 << 10];
        let mut position = 0;
        while let Ok(length @ 1..) = from_client.read(&mut buffer).await {
            let request = &buffer[..length];
            state.lock().unwrap().received.extend(request);
            let fault = state.lock().unwrap().fault.filter(|(at, _)| *at == position);
            match fault.map(|(_, fault)| fault) {
                None => {}
                Some(Fault::Delay(delay)) => sleep(delay).await,
                Some(Fault::Stall) => pending().await,
                Some(Fault::HangUp) => break,
                Some(Fault::Answer(code, text)) => return result_for(request, code, text),
                Some(Fault::Bytes(bytes)) => return bytes.to_vec(),
            }
            let _ = to_real.write_all(request).await;
            position += 1;
        }
        Vec::new()
    };
    let last_words = tokio::select! {
        bytes = requests => bytes,
        _ = copy(&mut from_real, &mut to_client) => Vec::new(),
    };
    let _ = to_client.write_all(&last_words).await;
}

fn result_for(request: &[u8], code: u8, text: &str) -> Vec<u8> {
    let tagged = |tag: u8, content: &[u8]| [&[tag, 0x82], &(content.len() as u16).to_be_bytes()[..], content].concat();
    let header = 2 + usize::from(request[1].saturating_sub(0x80));
    let (id, operation) = (&request[header..header + 3], request[header + 3]);
    // A search ends with the operation after next. Every other request is answered with the next.
    let answer = operation + if operation == 0x63 { 2 } else { 1 };
    let result = [tagged(0x0a, &[code]), tagged(4, &[]), tagged(4, text.as_bytes())].concat();
    tagged(0x30, &[id, &tagged(answer, &result)].concat())
}
