//! gRPC, with tonic at both ends.

use futures_util::{StreamExt, stream};
use http_body_util::BodyExt;
use tokio::sync::mpsc;
use tonic::{Code, Request, Response, Status, Streaming, transport::Channel};
use tonic_prost::ProstCodec;
use tower::service_fn;

use crate::harness::{Backend, Gateway, in_time};

#[derive(Clone, PartialEq, prost::Message)]
struct Note {
    #[prost(string, tag = "1")]
    text: String,
}

fn note(text: &str) -> Note {
    Note { text: text.into() }
}

fn codec() -> ProstCodec<Note, Note> {
    ProstCodec::default()
}

fn checked(note: Note) -> Result<Note, Status> {
    if note.text == "fail" { Err(Status::not_found("no such note")) } else { Ok(note) }
}

/// `Greet` answers with the caller's uid, and `Chat` echoes each note. Both fail on the note `fail`.
async fn service() -> Backend {
    Backend::serving(move |request| async move {
        let mut grpc = tonic::server::Grpc::new(codec());
        let response = if request.uri().path() == "/notes.Notes/Greet" {
            let greet = async |request: Request<Note>| {
                let uid = request.metadata().get("x-user-id").unwrap().to_str().unwrap().to_owned();
                Ok(Response::new(note(&format!("{} {uid}", checked(request.into_inner())?.text))))
            };
            grpc.unary(service_fn(greet), request).await
        } else {
            let chat = async |request: Request<Streaming<Note>>| {
                Ok::<_, Status>(Response::new(request.into_inner().map(|note| note.and_then(checked))))
            };
            grpc.streaming(service_fn(chat), request).await
        };
        response.map(|body| body.map_err(std::io::Error::other).boxed_unsync())
    })
    .await
}

struct Setup {
    gateway: Gateway,
    backend: Backend,
    channel: Channel,
}

impl Setup {
    async fn new() -> Self {
        let backend = service().await;
        let gateway =
            Gateway::start(&format!("routes: [{{ upstream: 'h2c://{}', roles: staff }}]", backend.address)).await;
        let channel = Channel::from_shared(gateway.url("")).unwrap().connect().await.unwrap();
        Self { gateway, backend, channel }
    }

    async fn prepare<T>(&self, token: &str, message: T) -> (tonic::client::Grpc<Channel>, Request<T>) {
        let (mut client, mut request) = (tonic::client::Grpc::new(self.channel.clone()), Request::new(message));
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
        client.ready().await.unwrap();
        (client, request)
    }

    async fn greet(&self, token: &str, text: &str) -> Result<String, Code> {
        let (mut client, request) = self.prepare(token, note(text)).await;
        let response = client.unary(request, "/notes.Notes/Greet".parse().unwrap(), codec()).await;
        response.map(|response| response.into_inner().text).map_err(|status| status.code())
    }

    async fn chat(&self, token: &str) -> (mpsc::UnboundedSender<Note>, Streaming<Note>) {
        let (sender, mut notes) = mpsc::unbounded_channel();
        let (mut client, request) = self.prepare(token, stream::poll_fn(move |context| notes.poll_recv(context))).await;
        let mut echoes =
            client.streaming(request, "/notes.Notes/Chat".parse().unwrap(), codec()).await.unwrap().into_inner();
        for text in ["one", "two"] {
            sender.send(note(text)).unwrap();
            assert_eq!(in_time("an echo", echoes.message()).await.unwrap(), Some(note(text)));
        }
        (sender, echoes)
    }
}

#[tokio::test]
async fn a_unary_call_and_a_trailers_only_error_pass_intact() {
    let setup = Setup::new().await;
    let token = setup.gateway.session_token("ann").await;
    assert_eq!(setup.greet(&token, "hello").await.unwrap(), "hello u-ann");
    assert_eq!(setup.backend.last().header("te"), Some("trailers"));
    assert_eq!(setup.greet(&token, "fail").await, Err(Code::NotFound));
}

#[tokio::test]
async fn a_stream_runs_both_ways_and_ends_with_its_trailers() {
    let setup = Setup::new().await;
    let token = setup.gateway.session_token("ann").await;
    let (sender, mut echoes) = setup.chat(&token).await;
    drop(sender);
    assert_eq!(echoes.message().await.unwrap(), None);

    let (sender, mut echoes) = setup.chat(&token).await;
    sender.send(note("fail")).unwrap();
    assert_eq!(echoes.message().await.unwrap_err().message(), "no such note");

    let (_sender, mut echoes) = setup.chat(&token).await;
    setup.gateway.post("/auth/logout").bearer(&token).await.expect(204);
    assert!(in_time("the stream to end", echoes.message()).await.is_err());
}

#[tokio::test]
async fn our_own_refusals_carry_a_grpc_status() {
    let mut setup = Setup::new().await;
    assert_eq!(setup.greet("nonsense", "hello").await, Err(Code::Unauthenticated));
    assert_eq!(setup.greet(&setup.gateway.session_token("bob").await, "hello").await, Err(Code::PermissionDenied));
    assert_eq!(setup.backend.count(), 0);
    setup.backend = Backend::start().await;
    assert_eq!(setup.greet(&setup.gateway.session_token("ann").await, "hello").await, Err(Code::Unavailable));
}
