//! The alarm and event journal, on the controller's own alarm list and journal.

use super::{Caption, GROUP};
use bumpless_engine::prelude::*;
use bumpless_kernels::{logic::changed, timer::OnDelay};

pub(crate) const BLOCKS: &[BlockType] = &[Journal::TYPE];

row! {
    Channel {
        text: String [..=40], "The message.";
        kind: i64 [0..=15], "What it does.";
        delay: Duration, "For how long the input must be true, at least 1 s.";
        y: i64, "The height at which a banner is drawn.";
    }
}

block! {
    /// Alarm and event journal of 32 channels.
    ///
    /// A channel is active once its input has been true for its delay, and until the input falls.
    ///
    /// | `kind` | On becoming active | True while active |
    /// | --- | --- | --- |
    /// | 0 | a line in the journal | |
    /// | 1 | the alarm `BLOCK.inN`, priority 3 | `warning1` |
    /// | 2, 3 | the same, priority 2 | `danger1`, `danger2` |
    /// | 4, 5, 7 | the same, priority 1 | `emergen1`, `emergen2`, `emergen3` |
    /// | 6 | | `message`, with its text on `banner` |
    /// | 8 to 15 | `page` is 1 to 8 | |
    Journal("k1.JURNAL", GROUP) {
        input in_[32]: bool, "The condition of a channel.";
        input code: i64, "1 to 32 shows that channel's text as the banner at once.";
        param channels: Vec<Channel> [..=32], "In the order of the inputs. A missing one is of kind 0.";
        set caption: Caption;
        output alarm: bool, "True for the scan in which an alarm is raised.";
        output warning1: bool, "A channel of kind 1 is active.";
        output danger[2]: bool, "One of kind 2, or of kind 3.";
        output emergen[3]: bool, "One of kind 4, 5 or 7.";
        output message: bool, "A banner is on show.";
        output banner: String, "The text of `code`, or else of the first active channel of kind 6.";
        output page: i64, "The page that a channel asks for in this scan, or 0.";
        output count: i64, "The lines and alarms so far.";
    }
    .chosen(
        "The class outputs follow the inputs, and need no acknowledgement. `delay` includes the first \
         second. Kinds 8 to 15 are not logged. The priorities, `code`, and the last three outputs."
    )
    .example("channels = [{ text = \"Low level\", kind = 1 }, { text = \"Filling\", kind = 6 }]")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Watch {
    delay: OnDelay,
    is_active: bool,
    /// In the alarm list, which must hear of its return whatever its kind has become.
    is_listed: bool,
}

const BANNER: i64 = 6;
const FIRST_PAGE: i64 = 8;

fn priority(kind: i64) -> Option<u8> {
    match kind {
        1 => Some(3),
        2 | 3 => Some(2),
        4 | 5 | 7 => Some(1),
        _ => None,
    }
}

impl Block<[Watch; 32]> for Journal {
    fn scan(&self, io: &mut Io, watches: &mut [Watch; 32]) {
        let (channels, code) = (io.get(self.channels), io.get(self.code));
        let text = |index: usize| channels.get(index).map_or("", |channel| channel.text.as_str());
        let mut banner = (1..=32).contains(&code).then(|| text(code as usize - 1));
        let (mut kinds_active, mut page, mut raised, mut logged) = ([false; 16], None, false, 0);
        for (index, watch) in watches.iter_mut().enumerate() {
            let (kind, delay) =
                channels.get(index).map_or((0, Duration::ZERO), |c| (c.kind, c.delay));
            let (on, delay) = (io.get(self.in_.at(index)), delay.max(Duration::from_secs(1)));
            let is_active = watch.delay.step(on, delay, io.dt()) || (on && watch.is_active);
            if changed(&mut watch.is_active, is_active) {
                announce(io, watch, index + 1, kind, text(index));
                raised |= watch.is_listed;
                logged += i64::from(watch.is_listed || (is_active && kind == 0));
                page = page.or((is_active && kind >= FIRST_PAGE).then_some(kind - FIRST_PAGE + 1));
            }
            kinds_active[kind as usize] |= is_active;
            banner = banner.or((is_active && kind == BANNER).then(|| text(index)));
        }
        let classes =
            [self.warning1].into_iter().chain(self.danger.iter()).chain(self.emergen.iter());
        classes.zip([1, 2, 3, 4, 5, 7]).for_each(|(pin, kind)| io.set(pin, kinds_active[kind]));
        io.set(self.alarm, raised);
        io.set(self.message, banner.is_some());
        io.set_text(self.banner, banner.unwrap_or_default());
        io.set(self.page, page.unwrap_or(0));
        io.set(self.count, io.peek(self.count).saturating_add(logged));
    }
}

/// Tells the alarm list or the journal of a channel's change.
fn announce(io: &mut Io, watch: &mut Watch, number: usize, kind: i64, text: &str) {
    let key = format!("in{number}");
    let (text, priority) = (if text.is_empty() { &key } else { text }, priority(kind));
    if changed(&mut watch.is_listed, watch.is_active && priority.is_some()) {
        io.alarm(&key, watch.is_listed, priority.unwrap_or(0), text);
    } else if watch.is_active && kind == 0 {
        io.journal(text);
    }
}
