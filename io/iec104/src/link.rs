//! The transport procedures of IEC 60870-5-104, clause 5: numbering, acknowledgement, test frames,
//! start and stop. It has no socket and no clock.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

const START_BYTE: u8 = 0x68;
const CONTROL_BYTES: usize = 4;
pub(crate) const LONGEST_ASDU_BYTES: usize = 249;
const SEQUENCE_MASK: u16 = 0x7fff;

const STARTDT_ACT: u8 = 0x07;
const STARTDT_CON: u8 = 0x0b;
const STOPDT_ACT: u8 = 0x13;
const STOPDT_CON: u8 = 0x23;
const TESTFR_ACT: u8 = 0x43;
const TESTFR_CON: u8 = 0x83;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Parameters {
    /// The most frames sent and not acknowledged.
    pub k: usize,
    /// Acknowledge at the latest after this many frames.
    pub w: usize,
    /// The wait for an acknowledgement.
    pub t1: Duration,
    /// Acknowledge at the latest after this long.
    pub t2: Duration,
    /// Test the link after this long a silence.
    pub t3: Duration,
}

/// Each of these closes the connection.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum LinkError {
    #[error("the client sent something that is no IEC 104 frame")]
    Malformed,
    #[error("the client sent a frame out of sequence")]
    OutOfSequence,
    #[error("the client acknowledged a frame that was never sent")]
    FalseAcknowledgement,
    #[error("the client sent data without STARTDT")]
    NotStarted,
    #[error("the client did not acknowledge within t1")]
    Timeout,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Arrival {
    Started,
    Asdu(Vec<u8>),
    /// A frame that needs nothing of the application.
    Control,
}

#[derive(Clone, Copy, PartialEq)]
enum Transfer {
    Stopped,
    Started,
    /// STOPDT is confirmed only when everything sent has been acknowledged.
    Stopping,
}

pub(crate) struct Link {
    parameters: Parameters,
    transfer: Transfer,
    next_sent: u16,
    next_received: u16,
    /// When each was sent, and the last event in it.
    unacknowledged: VecDeque<(Instant, Option<u64>)>,
    confirmed: Option<u64>,
    /// Since when, and for how many frames, the client has waited for our acknowledgement.
    owed: Option<(Instant, usize)>,
    last_heard: Instant,
    test_sent: Option<Instant>,
    incoming: VecDeque<u8>,
    outgoing: Vec<u8>,
}

impl Link {
    pub fn new(parameters: Parameters, now: Instant) -> Self {
        Self {
            parameters,
            transfer: Transfer::Stopped,
            next_sent: 0,
            next_received: 0,
            unacknowledged: VecDeque::new(),
            confirmed: None,
            owed: None,
            last_heard: now,
            test_sent: None,
            incoming: VecDeque::new(),
            outgoing: Vec::new(),
        }
    }

    pub fn handle_bytes(&mut self, bytes: &[u8]) {
        self.incoming.extend(bytes);
    }

    /// Works through one whole frame, if one has come.
    pub fn poll_arrival(&mut self, now: Instant) -> Result<Option<Arrival>, LinkError> {
        let length = match (self.incoming.front(), self.incoming.get(1)) {
            (None, _) | (Some(&START_BYTE), None) => return Ok(None),
            (Some(&START_BYTE), Some(length @ 4..=253)) => usize::from(*length),
            _ => return Err(LinkError::Malformed),
        };
        if self.incoming.len() < 2 + length {
            return Ok(None);
        }
        let frame: Vec<u8> = self.incoming.drain(..2 + length).skip(2).collect();
        self.last_heard = now;
        let number = |at: usize| u16::from_le_bytes([frame[at], frame[at + 1]]) >> 1;
        let arrival = match (frame[0], length == CONTROL_BYTES) {
            (first, false) if first & 1 == 0 => {
                self.receive(number(0), now)?;
                self.acknowledged(number(2))?;
                Arrival::Asdu(frame[CONTROL_BYTES..].to_vec())
            }
            (0x01, true) => {
                self.acknowledged(number(2))?;
                Arrival::Control
            }
            (function, true) => self.control(function)?,
            _ => return Err(LinkError::Malformed),
        };
        if self.transfer == Transfer::Stopping && self.unacknowledged.is_empty() {
            self.transfer = Transfer::Stopped;
            self.emit_control(STOPDT_CON);
        }
        Ok(Some(arrival))
    }

    fn receive(&mut self, number: u16, now: Instant) -> Result<(), LinkError> {
        if self.transfer != Transfer::Started {
            return Err(LinkError::NotStarted);
        }
        if number != self.next_received {
            return Err(LinkError::OutOfSequence);
        }
        self.next_received = (number + 1) & SEQUENCE_MASK;
        let (_, frames) = self.owed.get_or_insert((now, 0));
        *frames += 1;
        if *frames >= self.parameters.w {
            self.acknowledge();
        }
        Ok(())
    }

    fn acknowledged(&mut self, up_to: u16) -> Result<(), LinkError> {
        let still_open = usize::from(self.next_sent.wrapping_sub(up_to) & SEQUENCE_MASK);
        let count = self.unacknowledged.len().checked_sub(still_open);
        for (_, event) in self.unacknowledged.drain(..count.ok_or(LinkError::FalseAcknowledgement)?)
        {
            self.confirmed = self.confirmed.max(event);
        }
        Ok(())
    }

    fn control(&mut self, function: u8) -> Result<Arrival, LinkError> {
        match function {
            STARTDT_ACT => {
                self.emit_control(STARTDT_CON);
                if std::mem::replace(&mut self.transfer, Transfer::Started) != Transfer::Started {
                    return Ok(Arrival::Started);
                }
            }
            STOPDT_ACT => {
                self.acknowledge();
                self.transfer = Transfer::Stopping;
            }
            TESTFR_ACT => self.emit_control(TESTFR_CON),
            TESTFR_CON => self.test_sent = None,
            STARTDT_CON | STOPDT_CON => {}
            _ => return Err(LinkError::Malformed),
        }
        Ok(Arrival::Control)
    }

    pub fn is_started(&self) -> bool {
        self.transfer == Transfer::Started
    }

    pub fn can_send(&self) -> bool {
        self.is_started() && self.unacknowledged.len() < self.parameters.k
    }

    /// `event` comes back from `take_confirmed` once the client has acknowledged this frame.
    pub fn send(&mut self, asdu: &[u8], event: Option<u64>, now: Instant) {
        self.emit([self.next_sent << 1, self.next_received << 1], asdu);
        self.next_sent = (self.next_sent + 1) & SEQUENCE_MASK;
        self.unacknowledged.push_back((now, event));
        self.owed = None;
    }

    pub fn take_confirmed(&mut self) -> Option<u64> {
        self.confirmed.take()
    }

    pub fn take_outgoing(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.outgoing)
    }

    pub fn handle_time(&mut self, now: Instant) -> Result<(), LinkError> {
        let [t1, t2, t3] = self.deadlines().map(|at| at.is_some_and(|at| now >= at));
        if t1 {
            return Err(LinkError::Timeout);
        }
        if t2 {
            self.acknowledge();
        }
        if t3 {
            self.test_sent = Some(now);
            self.emit_control(TESTFR_ACT);
        }
        Ok(())
    }

    /// When `handle_time` is next needed.
    pub fn deadline(&self) -> Instant {
        self.deadlines().into_iter().flatten().min().unwrap_or(self.last_heard)
    }

    fn deadlines(&self) -> [Option<Instant>; 3] {
        let oldest = self.unacknowledged.front().map(|(sent, _)| *sent);
        [
            oldest.into_iter().chain(self.test_sent).min().map(|sent| sent + self.parameters.t1),
            self.owed.map(|(since, _)| since + self.parameters.t2),
            self.test_sent.is_none().then(|| self.last_heard + self.parameters.t3),
        ]
    }

    fn acknowledge(&mut self) {
        if self.owed.take().is_some() {
            self.emit([1, self.next_received << 1], &[]);
        }
    }

    fn emit_control(&mut self, function: u8) {
        self.emit([function.into(), 0], &[]);
    }

    fn emit(&mut self, control: [u16; 2], asdu: &[u8]) {
        self.outgoing.extend([START_BYTE, (CONTROL_BYTES + asdu.len()) as u8]);
        self.outgoing.extend(control.map(u16::to_le_bytes).as_flattened());
        self.outgoing.extend(asdu);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn started() -> (Link, Instant) {
        let parameters =
            Parameters { k: 3, w: 2, t1: SECOND * 15, t2: SECOND * 10, t3: SECOND * 20 };
        let now = Instant::now();
        let mut link = Link::new(parameters, now);
        assert_eq!(feed(&mut link, &[0x68, 4, 7, 0, 0, 0], now), Ok(Some(Arrival::Started)));
        assert_eq!(link.take_outgoing(), [0x68, 4, 0x0b, 0, 0, 0]);
        (link, now)
    }

    fn feed(link: &mut Link, bytes: &[u8], now: Instant) -> Result<Option<Arrival>, LinkError> {
        link.handle_bytes(bytes);
        link.poll_arrival(now)
    }

    fn data(sent: u16, received: u16) -> Vec<u8> {
        [&[0x68, 5][..], &(sent << 1).to_le_bytes(), &(received << 1).to_le_bytes(), &[9]].concat()
    }

    #[test]
    fn k_frames_wait_for_an_acknowledgement_which_confirms_their_events() {
        let (mut link, now) = started();
        for event in [Some(7), Some(8), None] {
            assert!(link.can_send());
            link.send(&[1], event, now);
        }
        assert!(!link.can_send());
        assert_eq!(link.take_confirmed(), None);
        feed(&mut link, &[0x68, 4, 1, 0, 2, 0], now).unwrap();
        assert_eq!((link.can_send(), link.take_confirmed()), (true, Some(7)));
        assert_eq!(
            feed(&mut link, &[0x68, 4, 1, 0, 8, 0], now),
            Err(LinkError::FalseAcknowledgement)
        );
    }

    #[test]
    fn frames_are_acknowledged_after_w_of_them_or_after_t2() {
        let (mut link, now) = started();
        feed(&mut link, &data(0, 0), now).unwrap();
        assert!(link.take_outgoing().is_empty());
        feed(&mut link, &data(1, 0), now).unwrap();
        assert_eq!(link.take_outgoing(), [0x68, 4, 1, 0, 4, 0]);
        feed(&mut link, &data(2, 0), now).unwrap();
        assert_eq!(link.deadline(), now + SECOND * 10);
        link.handle_time(link.deadline()).unwrap();
        assert_eq!(link.take_outgoing(), [0x68, 4, 1, 0, 6, 0]);
    }

    #[test]
    fn silence_is_tested_after_t3_and_ends_the_link_t1_later() {
        let (mut link, now) = started();
        link.handle_time(now + SECOND * 20).unwrap();
        assert_eq!(link.take_outgoing(), [0x68, 4, 0x43, 0, 0, 0]);
        feed(&mut link, &[0x68, 4, 0x83, 0, 0, 0], now + SECOND * 21).unwrap();
        assert_eq!(link.deadline(), now + SECOND * 41);
        link.handle_time(now + SECOND * 41).unwrap();
        assert_eq!(link.handle_time(now + SECOND * 55), Ok(()));
        assert_eq!(link.handle_time(now + SECOND * 56), Err(LinkError::Timeout));
    }

    #[test]
    fn unacknowledged_data_ends_the_link_after_t1() {
        let (mut link, now) = started();
        link.send(&[1], None, now);
        assert_eq!(link.handle_time(now + SECOND * 15), Err(LinkError::Timeout));
    }

    #[test]
    fn a_stop_is_confirmed_only_when_all_is_acknowledged() {
        let (mut link, now) = started();
        link.send(&[1], None, now);
        link.take_outgoing();
        feed(&mut link, &[0x68, 4, 0x13, 0, 0, 0], now).unwrap();
        assert!(link.take_outgoing().is_empty() && !link.can_send());
        feed(&mut link, &[0x68, 4, 1, 0, 2, 0], now).unwrap();
        assert_eq!(link.take_outgoing(), [0x68, 4, 0x23, 0, 0, 0]);
        assert_eq!(feed(&mut link, &data(0, 1), now), Err(LinkError::NotStarted));
    }

    #[test]
    fn sequence_numbers_wrap_and_a_skipped_one_is_an_error() {
        let (mut link, now) = started();
        for count in 0..33_000u32 {
            link.send(&[1], None, now);
            let frame = data((count % 32_768) as u16, ((count + 1) % 32_768) as u16);
            assert_eq!(feed(&mut link, &frame[..3], now), Ok(None));
            assert_eq!(feed(&mut link, &frame[3..], now), Ok(Some(Arrival::Asdu(vec![9]))));
        }
        assert_eq!(feed(&mut link, &data(233, 232), now), Err(LinkError::OutOfSequence));
    }
}
