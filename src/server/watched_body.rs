//! A response body that tells the watchdog whether we are waiting for the client to read or for more data to send.

use std::{
    pin::Pin,
    rc::Rc,
    task::{Context, Poll},
};

use bytes::{Buf, Bytes};
use http_body::{Frame, SizeHint};

use super::{early_response::HeldEnd, watchdog::Flight};
use crate::{access::Refusal, gateway::Body};

pub(super) struct WatchedBody {
    pub body: Body,
    pub flight: Flight,
    pub held_end: Option<Box<HeldEnd>>,
}

/// A piece of a response, which counts as unsent until hyper drops it.
pub(super) struct WatchedPiece {
    bytes: Bytes,
    _counted: Rc<()>,
}

impl http_body::Body for WatchedBody {
    type Data = WatchedPiece;
    type Error = Refusal;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<WatchedPiece>, Refusal>>> {
        let Self { body, held_end, .. } = &mut *self;
        let polled = match held_end {
            None => Pin::new(body).poll_frame(context),
            Some(held) => held.poll_frame(body, context).map(|(frame, is_last)| {
                held_end.take_if(|_| is_last);
                frame
            }),
        };
        self.flight.hold_up(polled.is_ready());
        polled.map_ok(|frame| frame.map_data(|bytes| WatchedPiece { bytes, _counted: self.flight.count_unsent() }))
    }

    fn is_end_stream(&self) -> bool {
        self.held_end.is_none() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Buf for WatchedPiece {
    fn remaining(&self) -> usize {
        self.bytes.len()
    }

    fn chunk(&self) -> &[u8] {
        &self.bytes
    }

    fn advance(&mut self, count: usize) {
        self.bytes.advance(count);
    }
}
