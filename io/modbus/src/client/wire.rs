//! The socket or port under tokio-modbus: the last place at which a write can be stopped.

use crate::{Endpoint, Parity};
use bumpless_io::Permit;
use parking_lot::Mutex;
use std::{
    fmt, io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
};

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Clones share the stream, so that it can be drained behind tokio-modbus's back.
#[derive(Clone)]
pub(super) struct Wire {
    stream: Arc<Mutex<Box<dyn Stream>>>,
    permit: Permit,
}

impl Wire {
    pub async fn open(endpoint: &Endpoint, permit: Permit) -> io::Result<Self> {
        let stream: Box<dyn Stream> = match endpoint {
            Endpoint::Tcp(address) | Endpoint::RtuOverTcp(address) => {
                let stream = TcpStream::connect(address).await?;
                stream.set_nodelay(true)?;
                // Closing, even by a kill, then resets the connection: nothing is sent again later,
                // and a device with one connection is free for the next master at once.
                stream.set_zero_linger()?;
                Box::new(stream)
            }
            Endpoint::Serial(port) => {
                use tokio_serial::{Parity as P, StopBits};
                let settings = tokio_serial::new(&port.path, port.baud)
                    .parity(match port.parity {
                        Parity::None => P::None,
                        Parity::Even => P::Even,
                        Parity::Odd => P::Odd,
                    })
                    .stop_bits(if port.two_stop_bits { StopBits::Two } else { StopBits::One })
                    // The lease decides who talks. A lock would outlive a frozen master.
                    .exclusive(false);
                Box::new(tokio_serial::SerialStream::open(&settings)?)
            }
        };
        Ok(Self { stream: Arc::new(Mutex::new(stream)), permit })
    }
}

impl fmt::Debug for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Wire")
    }
}

impl AsyncRead for Wire {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut *self.stream.lock()).poll_read(cx, buffer))?;
        // At the end of a stream tokio-modbus would report whatever `errno` happens to hold.
        if buffer.filled().len() == before {
            return Poll::Ready(Err(io::Error::other("closed by the device")));
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Wire {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let mut stream = self.stream.lock();
        if !self.permit.holds() {
            return Poll::Ready(Err(io::Error::other("this node does not hold the lease")));
        }
        Pin::new(&mut *stream).poll_write(cx, bytes)
    }

    /// Nothing is buffered here, and a serial port's flush would block the thread.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
